import type { ReactNode } from 'react';
import { usePage } from '@/components/ui/context';
import { Section } from '@/components/ui/section';
import { StatusLabel } from '@/components/ui/status';
import { isImpact } from '@/lib/base/core/levels';
import type { GroupView } from '@/lib/domain/views/types';
import { ServiceRow } from './service-rows';
import { UptimeBar, UptimeFigure } from './uptime-bar';

/** Says how many services have the group's status, unless all have. */
export function GroupStatus({ group: { status, services } }: { group: GroupView }): ReactNode {
  const { t } = usePage();
  const count = services.filter((service) => service.status === status).length;
  const total = services.length;
  const label = t(`status.${status}`);
  return (
    <StatusLabel
      status={status}
      label={count < total ? t('services.share', { status: label, count, total }) : label}
    />
  );
}

/** The attributes of a group's `details`. A refresh opens the group again only when `data-problem` changes. */
export function openState(
  { status }: GroupView,
  isFolded: boolean,
): { open: boolean; 'data-problem'?: string } {
  return isImpact(status) ? { open: true, 'data-problem': status } : { open: !isFolded };
}

/** While a group is folded, its own bar takes the place of its services. */
export function Group({ group }: { group: GroupView }): ReactNode {
  const { t } = usePage();
  const { name, description } = group;
  const uptime = (
    <span className="text-muted text-sm">
      <UptimeFigure {...group} />
    </span>
  );
  const rows = (
    <ul className="card rows">
      {group.services.map((service) => (
        <ServiceRow key={service.id} service={service} />
      ))}
    </ul>
  );
  if (name === null)
    return (
      <Section title={t('services.title')} aside={uptime}>
        {rows}
      </Section>
    );
  return (
    <section data-key={name} className="mt-8">
      <details className="group-fold peer" {...openState(group, group.isFolded)}>
        <summary>
          <h2 className="font-semibold">{name}</h2>
          {description && <span className="text-muted text-sm">{description}</span>}
          <span className="ms-auto flex items-center gap-x-4">
            <span className="not-in-open:hidden max-sm:hidden">{uptime}</span>
            <GroupStatus group={group} />
          </span>
        </summary>
        {rows}
      </details>
      <div className="card px-4 py-4 peer-open:hidden sm:px-5.5">
        <UptimeBar bar={{ ...group, name }} />
      </div>
    </section>
  );
}
