import type { ReactNode } from 'react';
import { usePage } from '@/components/ui/context';
import { hrefOf } from '@/components/ui/link';
import { Section } from '@/components/ui/section';
import { STATUS_LOOKS } from '@/components/ui/status';
import { isImpact, problemsFirst } from '@/lib/base/core/levels';
import { servicePath } from '@/lib/base/core/paths';
import type { GroupView, ServiceView } from '@/lib/domain/views/types';
import { GroupStatus, openState } from './group';
import { ServiceRow } from './service-rows';
import { barLabel, UptimeBar, uptimeInWords } from './uptime-bar';

const MAX_PROBLEMS = 10;

function Problems({ services }: { services: ServiceView[] }): ReactNode {
  const { t } = usePage();
  const problems = problemsFirst(
    services.filter(({ status }) => isImpact(status) || status === 'maintenance'),
  );
  const count = problems.length - MAX_PROBLEMS;
  if (problems.length === 0) return null;
  return (
    <Section id="affected" title={t('services.affected')}>
      <ul className="card rows">
        {problems.slice(0, MAX_PROBLEMS).map((service) => (
          <ServiceRow key={service.id} service={service} />
        ))}
        {count > 0 && <li className="text-muted text-sm">{t('services.more', { count })}</li>}
      </ul>
    </Section>
  );
}

/**
 * Renders no bars: a bar costs ten times as much to render as a line of text. components/client/overview.ts draws the
 * bars when the group is opened.
 */
function FoldedGroup({ group }: { group: GroupView }): ReactNode {
  const page = usePage();
  const { t } = page;
  const name = group.name ?? t('services.title');
  const barOf = (service: ServiceView): string =>
    JSON.stringify([
      service.days,
      barLabel(t, service),
      uptimeInWords(t, service.uptime30),
      uptimeInWords(t, service.uptime90),
    ]);
  return (
    <details className="fold" data-key={name} {...openState(group, true)}>
      <summary>
        <span className="grow">
          <span className="font-semibold">{name}</span>
          {group.description && <span className="text-muted ms-2 text-sm">{group.description}</span>}
        </span>
        <GroupStatus group={group} />
      </summary>
      <ul className="rows">
        {problemsFirst(group.services).map((service) => (
          <li
            key={service.id}
            className="line"
            data-key={service.id}
            data-days={barOf(service)}
            data-description={service.description ?? undefined}
          >
            <a href={hrefOf(page, servicePath(service.id))}>{service.name}</a>
            <span className={STATUS_LOOKS[service.status].text}>{t(`status.${service.status}`)}</span>
          </li>
        ))}
      </ul>
    </details>
  );
}

/** For more services than a visitor can scroll through: those with a problem, then collapsed groups and a search. */
export function Overview({ groups }: { groups: GroupView[] }): ReactNode {
  const { t } = usePage();
  const all = groups.flatMap((group) => group.services);
  const search = (
    <input
      id="search"
      type="search"
      aria-label={t('services.find')}
      placeholder={t('services.find')}
      className="input noscript:hidden sm:w-64"
    />
  );
  return (
    <>
      <Problems services={all} />
      <Section id="services" title={t('services.total', { count: all.length })} aside={search}>
        <div id="folds" className="card">
          {problemsFirst(groups).map((group) => (
            <FoldedGroup key={group.name ?? ''} group={group} />
          ))}
        </div>
        <ul id="found" hidden className="card rows" />
        <template id="no-match">
          <li className="text-muted text-sm">{t('services.noMatch')}</li>
        </template>
        <template id="bar">{all[0] && <UptimeBar bar={{ ...all[0], days: '' }} />}</template>
      </Section>
    </>
  );
}
