import type { ReactNode } from 'react';
import { usePage } from '@/components/ui/context';
import { hrefOf } from '@/components/ui/link';
import { Section } from '@/components/ui/section';
import { STATUS_LOOKS, StatusLabel } from '@/components/ui/status';
import { isImpact, problemsFirst } from '@/lib/base/core/levels';
import { servicePath } from '@/lib/base/core/paths';
import type { Status } from '@/lib/base/core/types';
import type { GroupView, ServiceView } from '@/lib/domain/views/types';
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
function FoldedGroup({
  name,
  services,
  status,
}: {
  name: string;
  services: ServiceView[];
  status: Status;
}): ReactNode {
  const page = usePage();
  const { t } = page;
  const count = services.filter((service) => service.status === status).length;
  const total = services.length;
  const label = t(`status.${status}`);
  const barOf = (service: ServiceView): string =>
    JSON.stringify([
      service.days,
      barLabel(t, service),
      uptimeInWords(t, service.uptime30),
      uptimeInWords(t, service.uptime90),
    ]);
  return (
    <details className="fold" data-key={name}>
      <summary>
        <span className="grow font-semibold">{name}</span>
        <StatusLabel
          status={status}
          label={count < total ? t('services.share', { status: label, count, total }) : label}
        />
      </summary>
      <ul className="rows">
        {services.map((service) => (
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
  const folds = groups.map(({ name, services: given }) => {
    const services = problemsFirst(given);
    return { name, services, status: services[0]?.status ?? 'unknown' };
  });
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
          {problemsFirst(folds).map(({ name, ...group }) => (
            <FoldedGroup key={name ?? ''} name={name ?? t('services.title')} {...group} />
          ))}
        </div>
        <ul id="found" hidden className="card rows" />
        <template id="no-match">
          <li className="text-muted text-sm">{t('services.noMatch')}</li>
        </template>
        <template id="bar">{all[0] && <UptimeBar service={{ ...all[0], days: '' }} />}</template>
      </Section>
    </>
  );
}
