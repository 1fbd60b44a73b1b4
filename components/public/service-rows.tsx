import type { ReactNode } from 'react';
import { usePage } from '@/components/ui/context';
import { Link } from '@/components/ui/link';
import { Section } from '@/components/ui/section';
import { StatusLabel } from '@/components/ui/status';
import { servicePath } from '@/lib/base/core/paths';
import type { GroupView, ServiceView } from '@/lib/domain/views/types';
import { UptimeBar, UptimeFigure } from './uptime-bar';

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
      <UptimeBar service={service} />
    </li>
  );
}

export function Group({ group }: { group: GroupView }): ReactNode {
  const { t } = usePage();
  const uptime = (
    <p className="text-muted text-sm">
      <UptimeFigure {...group} />
    </p>
  );
  return (
    <Section title={group.name ?? t('services.title')} aside={uptime}>
      <ul className="card rows">
        {group.services.map((service) => (
          <ServiceRow key={service.id} service={service} />
        ))}
      </ul>
    </Section>
  );
}
