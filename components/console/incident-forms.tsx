import type { ReactNode } from 'react';
import { Updates } from '@/components/public/incidents';
import { usePage, Words } from '@/components/ui/context';
import { Link } from '@/components/ui/link';
import { ArrowLink, Section } from '@/components/ui/section';
import { StatusIcon } from '@/components/ui/status';
import { DEFAULT_PAGE } from '@/lib/core/pages';
import { incidentPath } from '@/lib/core/paths';
import { capitalised, namesOf } from '@/lib/core/text';
import { INCIDENT_STATUSES, type Impact, type IncidentStatus } from '@/lib/core/types';
import { IMPACT_FIELD, type Choices, type PageNamed } from '@/lib/views/console-types';
import { Amendments } from './amendments';
import { Choice, Field, ForEditors, Form, More, Notify, Submit } from './form';
import { HiddenTexts } from './hidden-text';
import { Tags, Times } from './incidents';
import { OutageList } from './outages';
import { PageChoices, usePageLabels, usePages } from './pages';
import { FORM_CARD, MARKDOWN_HINT, NameOf, Offered, Title } from './parts';

function StatusChips({ initial }: { initial: IncidentStatus }): ReactNode {
  return (
    <fieldset>
      <legend className="label">Status</legend>
      <div className="flex flex-wrap gap-2">
        {INCIDENT_STATUSES.map((status) => (
          <Choice
            key={status}
            type="radio"
            look="chip"
            name="status"
            value={status}
            initial={status === initial}
          >
            {capitalised(status)}
          </Choice>
        ))}
      </div>
    </fieldset>
  );
}

function Impacts({
  choices,
  declared = [],
  hint,
}: {
  choices: Choices;
  declared?: [string, Impact][];
  hint?: string;
}): ReactNode {
  const initial = new Map(declared);
  return (
    <Offered choices={choices} legend="Affected services" hint={hint}>
      {(target) => (
        <>
          <StatusIcon status={target.status} />
          <span className="min-w-0 grow basis-20">
            <NameOf target={target} />
          </span>
          <span className="ml-auto flex gap-1.5">
            {(['none', 'degraded', 'down'] as const).map((impact) => (
              <Choice
                key={impact}
                type="radio"
                look="chip"
                className={impact === 'none' ? 'quiet' : ''}
                name={IMPACT_FIELD + target.id}
                value={impact}
                initial={(initial.get(target.id) ?? 'none') === impact}
                label={`${target.name}: ${impact}`}
              >
                {capitalised(impact)}
              </Choice>
            ))}
          </span>
        </>
      )}
    </Offered>
  );
}

export function Declare({ choices, templates, initial }: PageNamed<'declare'>): ReactNode {
  return (
    <>
      <Title>Declare an incident</Title>
      {templates.length > 0 && (
        <nav aria-label="Templates" className="mb-3 flex flex-wrap items-center gap-2 px-0.5">
          <span className="hint">Start from</span>
          {templates.map((name) => (
            <Link
              key={name}
              to={`/admin/incidents/new?${new URLSearchParams({ template: name })}`}
              className="button small max-w-full"
            >
              {name}
            </Link>
          ))}
        </nav>
      )}
      <Form name="declare" className={FORM_CARD}>
        <Field
          name="title"
          label="Title"
          required
          initial={initial.title}
          placeholder="Card payments are failing"
          autoComplete="off"
        />
        <Field
          name="message"
          label="Message"
          required
          rows={4}
          initial={initial.message}
          hint={MARKDOWN_HINT}
        />
        <Impacts
          choices={choices}
          declared={initial.targets}
          hint="If one of them has an open automatic incident, this takes it over."
        />
        <PageChoices initial={null} />
        <StatusChips initial="investigating" />
        <More summary="It began earlier, or is over" fields={['started_at', 'resolved_at']}>
          <div className="grid gap-4 sm:grid-cols-2">
            <Field
              name="started_at"
              label="Start"
              type="datetime-local"
              hint={`In ${usePage().timezone}. Empty is now.`}
            />
            <Field
              name="resolved_at"
              label="End"
              type="datetime-local"
              hint="Empty while it goes on. With an end, nobody is mailed unless you tick the next box."
            />
          </div>
          <Notify name="notify_past" initial={false}>
            Tell subscribers although it is over
          </Notify>
        </More>
        <More summary="These services have an incident already" fields={['separate']}>
          <Choice look="tick" name="separate">
            This is another problem: declare it as separate
          </Choice>
        </More>
        <Submit>Publish</Submit>
      </Form>
    </>
  );
}

/** Who will read an update. With only the default page, it says so only where that is not plain. */
function Readers({ incident, apart, postsTo, hidden }: PageNamed<'incident'>): ReactNode {
  const labelsOf = usePageLabels();
  const hasPages = usePages().length > 0;
  const isWider = postsTo.some((id) => !incident.shownOn.includes(id));
  const sentences = [
    apart && `This update is about ${apart} alone, which gets an incident of its own.`,
    postsTo.length === 0 && 'No page shows this update.',
    postsTo.length > 0 && hasPages && `This update goes to ${labelsOf(postsTo)}.`,
    postsTo.length > 0 && !hasPages && (isWider || hidden.length > 0) && 'Visitors will see this update.',
    (isWider || hidden.length > 0) && !apart && 'Text that is hidden now stays hidden until you publish it.',
  ].filter(Boolean);
  return sentences.length > 0 && <p className="text-sm font-medium">{sentences.join(' ')}</p>;
}

/** An incident that was resolved while a check still fails is reopened, not explained. */
function initialStatus({
  incident: { status, resolvedAt },
  stillFailing,
}: PageNamed<'incident'>): IncidentStatus {
  if (resolvedAt === null && status !== 'closed') return status;
  return stillFailing.length > 0 ? 'investigating' : 'postmortem';
}

export function IncidentDetails(details: PageNamed<'incident'>): ReactNode {
  const { incident, declared, affected, outages, seen, choices, postsTo, stillFailing } = details;
  const [page] = usePages().filter(({ id }) => incident.shownOn.includes(id));
  const shown = {
    seen,
    posts_to: JSON.stringify(postsTo),
    shown_impact: JSON.stringify(Object.fromEntries(declared)),
  };
  const link =
    !page || page.id === DEFAULT_PAGE ? (
      <ArrowLink to={incidentPath(incident.id)}>Public page</ArrowLink>
    ) : (
      <a href={page.url + incidentPath(incident.id)} className="quiet-link">{`See it on ${page.id}`}</a>
    );
  return (
    <>
      <Title aside={incident.shownOn.length > 0 && !incident.falseAlarm && link}>
        <Words text={incident.title} />
      </Title>
      <p className="text-muted -mt-2 mb-4 px-0.5 text-sm">
        <Times incident={incident} /> · {affected}
        <Tags incident={incident} />
      </p>
      <Form name="update" hidden={shown} className={FORM_CARD}>
        <StatusChips initial={initialStatus(details)} />
        {stillFailing.length > 0 && (
          <p className="text-sm font-medium">
            {`Our checks of ${namesOf(stillFailing)} still fail. `}
            {incident.resolvedAt === null
              ? 'If you resolve this now, the page goes on showing that.'
              : 'This update reopens the incident.'}
          </p>
        )}
        <Field
          name="message"
          label="Message"
          required
          rows={4}
          hint={
            incident.isWritten || incident.resolvedAt !== null
              ? MARKDOWN_HINT
              : `${MARKDOWN_HINT} Once you have posted, only you resolve this incident.`
          }
        />
        <More summary="Change the impact" fields={choices.targets.map(({ id }) => IMPACT_FIELD + id)}>
          <Impacts
            choices={choices}
            declared={declared}
            hint="From this update on. What our checks see counts in any case. If an added service shows on a further page, that page gets this update, but not the title or earlier updates."
          />
        </More>
        <Readers {...details} />
        <Submit>Post update</Submit>
      </Form>
      <HiddenTexts texts={details.hidden} />
      <Section title="So far">
        <div className="card px-4 py-4 sm:px-5.5">
          <Updates updates={incident.updates} />
        </div>
      </Section>
      {outages.length > 0 && (
        <Section title="Outages">
          <OutageList outages={outages} withNames />
        </Section>
      )}
      <ForEditors>
        <Section title="Amend">
          <Amendments {...details} />
        </Section>
      </ForEditors>
    </>
  );
}
