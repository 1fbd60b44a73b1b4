'use client';

import { Fragment, type ReactNode } from 'react';
import { Action, ForAdmins, ForEditors, Form } from '@/components/console/form';
import { IncidentList } from '@/components/console/incidents';
import { Instances } from '@/components/console/instances';
import { Locations } from '@/components/console/locations';
import { WindowList } from '@/components/console/maintenance';
import { PageList } from '@/components/console/pages';
import { NameOf, Rows, Title } from '@/components/console/parts';
import { Details, TellCustomers } from '@/components/console/targets';
import { usePage, Words } from '@/components/ui/context';
import { Link } from '@/components/ui/link';
import { Callout } from '@/components/ui/callout';
import { Section } from '@/components/ui/section';
import { STATUS_LOOKS, StatusIcon } from '@/components/ui/status';
import { Lasted, Moment } from '@/components/ui/time';
import { PROBLEM_TITLES } from '@/lib/base/core/problem-titles';
import { namesOf, plural } from '@/lib/base/core/text';
import type { Status } from '@/lib/base/core/types';
import { formatValue } from '@/lib/base/i18n/formats';
import type { TargetItem } from '@/lib/domain/views/console-types';
import type { OverviewView } from './screen';
import { Sparkline } from './sparkline';

type Props = OverviewView;

/** With fewer targets than this, the filter is not shown. */
const MIN_TO_FILTER = 5;

function Warnings({ configError, problems, hidden, muted, hasNoChannel, total }: Props): ReactNode {
  return (
    <>
      {hasNoChannel && total > 0 && (
        <Callout like="unknown">
          <strong className="font-semibold">Alerts are off.</strong> Nobody is told of an outage. To turn them
          on, fill in <code>notifier.smtp</code> in the config file with your mail server and your address,
          and save it.
        </Callout>
      )}
      {configError && (
        <Callout like="degraded">
          <strong className="font-semibold">
            The config file has errors, so the previous one keeps running.
          </strong>{' '}
          Read <Moment at={configError.at} />:
          <pre className="my-2 text-[0.8125rem] whitespace-pre-wrap">{configError.message}</pre>
          <Form name="reload" needs="admin">
            <Action name="reload" look="small">
              Read it again
            </Action>
          </Form>
        </Callout>
      )}
      {problems.map(({ kind, name, since, message }) => (
        <Callout key={`${kind} ${name}`} like="degraded">
          <strong className="font-semibold">
            {kind === 'channel' ? `Alerts are not reaching the channel “${name}”` : PROBLEM_TITLES[kind]}.
          </strong>{' '}
          {kind === 'standby' ? 'Since' : 'Failing since'} <Moment at={since} />. {message}{' '}
          {(kind === 'channel' || kind === 'subscribers') && (
            <ForAdmins>
              <Link to="/admin/deliveries" className="underline">
                See the deliveries
              </Link>
            </ForAdmins>
          )}
        </Callout>
      ))}
      {hidden.length > 0 && (
        <Callout like="unknown">
          <strong className="font-semibold">Hidden text.</strong> A page shows these without your words, which
          were written for other readers:{' '}
          {hidden.map(({ path, title }, index) => (
            <Fragment key={path}>
              {index > 0 && ', '}
              <Link to={`${path}#hidden`} className="underline">
                <Words text={title} />
              </Link>
            </Fragment>
          ))}
        </Callout>
      )}
      {muted.length > 0 && (
        <Callout like="unknown">
          <strong className="font-semibold">Muted:</strong> {namesOf(muted)}. You get no alerts about{' '}
          {muted.length === 1 ? 'it' : 'them'}.
        </Callout>
      )}
    </>
  );
}

function TargetHeading({ target, children }: { target: TargetItem; children: ReactNode }): ReactNode {
  return (
    <div className="flex items-center gap-2.5">
      <StatusIcon status={target.status} size="size-5" />
      <div className="min-w-0 grow">
        <h3 className="font-semibold">
          <Link to={`/admin/targets/${encodeURIComponent(target.id)}`} className="link">
            <NameOf target={target} />
          </Link>
        </h3>
        <p className="text-muted text-[0.8125rem]">
          <span className={`font-medium ${STATUS_LOOKS[target.status].text}`}>
            {usePage().t(`status.${target.status}`)}
          </span>
          {children}
        </p>
      </div>
      <Sparkline results={target.recent} />
    </div>
  );
}

/** A failing target, with the reason and the buttons that an engineer needs next. */
function FailingTarget({ target }: { target: TargetItem }): ReactNode {
  const { id, failingSince } = target;
  return (
    <li data-key={id} className={`first:rounded-t-xl last:rounded-b-xl ${STATUS_LOOKS[target.status].tint}`}>
      <TargetHeading target={target}>
        {failingSince !== null && (
          <>
            {' for '}
            <Lasted from={failingSince} to={null} />
          </>
        )}
      </TargetHeading>
      <Details target={target}>
        <TellCustomers target={target} />
      </Details>
    </li>
  );
}

function Filter({ filter: { search, group, status, groups } }: Props): ReactNode {
  const { t, brand } = usePage();
  return (
    <form role="search" action={`${brand.base}/admin#targets`} className="mb-2.5 flex flex-wrap gap-2">
      <input
        type="search"
        name="q"
        defaultValue={search}
        aria-label="Name or group"
        placeholder="Name or group"
        className="input grow-3 basis-full sm:basis-0"
      />
      {groups.length > 0 && (
        <select name="group" defaultValue={group} aria-label="Group" className="input grow-2 basis-0">
          <option value="">All groups</option>
          {groups.map((name) => (
            <option key={name} value={name}>
              {name}
            </option>
          ))}
        </select>
      )}
      <select name="status" defaultValue={status} aria-label="Status" className="input grow-2 basis-0">
        <option value="">Any status</option>
        {(Object.keys(STATUS_LOOKS) as Status[]).map((each) => (
          <option key={each} value={each}>
            {t(`status.${each}`)}
          </option>
        ))}
      </select>
      <button className="button">Find</button>
    </form>
  );
}

export function Overview(props: Props): ReactNode {
  const { open, windows, locations, failing, failingCount, filter, targets, total, more, mayAddTargets } =
    props;
  const isFiltered = Boolean(filter.search || filter.group || filter.status);
  const buttons = (
    <ForEditors>
      <div className="flex flex-wrap gap-2.5 max-sm:w-full max-sm:*:grow">
        <Link to="/admin/maintenance/new" className="button">
          Plan maintenance
        </Link>
        <Link to="/admin/incidents/new" className="button primary">
          Declare incident
        </Link>
      </div>
    </ForEditors>
  );
  return (
    <>
      <Warnings {...props} />
      <Title aside={total > 0 && buttons}>
        {failingCount > 0
          ? `${plural(failingCount, 'target')} ${failingCount === 1 ? 'is' : 'are'} failing`
          : 'Overview'}
      </Title>
      {failingCount > 0 && (
        <section data-key="failing" aria-labelledby="failing">
          <h2 id="failing" className="sr-only">
            Failing now
          </h2>
          <ul className="card rows">
            {failing.map((target) => (
              <FailingTarget key={target.id} target={target} />
            ))}
          </ul>
          {failingCount > failing.length && (
            <p className="hint mt-2 px-0.5">The others come first under Targets.</p>
          )}
        </section>
      )}
      {open.length > 0 && (
        <Section title="Open incidents">
          <IncidentList incidents={open} empty="None." />
        </Section>
      )}
      {windows.length > 0 && (
        <Section title="Maintenance">
          <WindowList windows={windows} />
        </Section>
      )}
      {locations.length > 0 && <Locations locations={locations} />}
      {props.instances.length > 0 && <Instances instances={props.instances} />}
      <Section
        id="targets"
        title="Targets"
        aside={
          <p className="text-muted text-sm">
            {isFiltered ? `${targets.length + more} of ${total}` : 'Problems first'}
          </p>
        }
      >
        {(total >= MIN_TO_FILTER || isFiltered) && <Filter {...props} />}
        <Rows empty={isFiltered ? 'No target matches.' : 'There are no targets yet.'}>
          {targets.map((target) => (
            <li key={target.id} data-key={target.id} className="py-2.5!">
              <TargetHeading target={target}>
                {target.group && <span className="max-sm:hidden">{` · ${target.group}`}</span>}
                {target.latencyMs !== null && ` · ${formatValue(target.latencyMs, 'ms', 'en')}`}
                {target.mute && ' · muted'}
              </TargetHeading>
              {(target.status === 'unknown' || target.pausedBy === 'admin') && <Details target={target} />}
            </li>
          ))}
        </Rows>
        {more > 0 && <p className="hint mt-2 px-0.5">Search to find the {plural(more, 'other')}.</p>}
        {mayAddTargets && (
          <Link to="/admin/setup/new" className={`button mt-3 ${total === 0 ? 'primary' : ''}`}>
            Add a service
          </Link>
        )}
      </Section>
      <PageList />
    </>
  );
}
