import type { ReactNode } from 'react';
import { usePage } from '@/components/ui/context';
import { Link } from '@/components/ui/link';
import { StatusLabel } from '@/components/ui/status';
import { servicePath } from '@/lib/base/core/paths';
import { formatFigure } from '@/lib/base/i18n/formats';
import type { ServiceView, ShownValue } from '@/lib/domain/views/types';
import { UptimeBar } from './uptime-bar';

function CurrentValue({ id, label, unit, value }: ShownValue & { id: string }): ReactNode {
  const { t } = usePage();
  return (
    <p className="mb-2 text-sm">
      <Link to={`${servicePath(id)}#value`} className="link">
        <span className="text-muted">{label}</span>{' '}
        <strong className="stale:text-muted font-semibold tabular-nums">
          {value === null ? t('status.unknown') : formatFigure(value, unit, t.numberLocale)}
        </strong>
      </Link>
    </p>
  );
}

export function ServiceRow({ service }: { service: ServiceView }): ReactNode {
  return (
    <li data-key={service.id}>
      <div className="mb-2 flex items-start justify-between gap-4">
        <div className="flex min-w-0 flex-wrap items-baseline gap-x-2">
          <h3 className="font-semibold">
            <Link to={servicePath(service.id)} className="link">
              {service.name}
            </Link>
          </h3>
          {service.description && <p className="text-muted text-sm">{service.description}</p>}
        </div>
        <StatusLabel status={service.status} />
      </div>
      {service.shownValue && <CurrentValue id={service.id} {...service.shownValue} />}
      <UptimeBar bar={service} />
    </li>
  );
}
