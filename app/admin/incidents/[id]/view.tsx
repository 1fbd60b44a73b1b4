'use client';

import type { ReactNode } from 'react';
import { Field, ForEditors, Form, More, Submit } from '@/components/console/form';
import { HiddenTexts } from '@/components/console/hidden-text';
import { AnnouncementState, Impacts, StatusChips } from '@/components/console/incident-fields';
import { Tags, Times } from '@/components/console/incidents';
import { OutageList } from '@/components/console/outages';
import { usePageLabels, usePages } from '@/components/console/pages';
import { FORM_CARD, MARKDOWN_HINT, Title } from '@/components/console/parts';
import { Updates } from '@/components/public/incidents';
import { Words } from '@/components/ui/context';
import { ArrowLink, Section } from '@/components/ui/section';
import { DEFAULT_PAGE } from '@/lib/base/core/pages';
import { incidentPath } from '@/lib/base/core/paths';
import { namesOf } from '@/lib/base/core/text';
import type { IncidentStatus } from '@/lib/base/core/types';
import { IMPACT_FIELD } from '@/lib/domain/views/console-types';
import { Amendments } from './amendments';
import type { IncidentDetailsView } from './screen';

/** Says who will read an update. With only the default page, this is shown only when it is not obvious. */
function Readers({ incident, apart, postsTo, hidden }: IncidentDetailsView): ReactNode {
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

/** The preselected status. For a resolved incident it is a postmortem, or a reopening if a check still fails. */
function initialStatus({
  incident: { status, resolvedAt },
  stillFailing,
}: IncidentDetailsView): IncidentStatus {
  if (resolvedAt === null && status !== 'closed') return status;
  return stillFailing.length > 0 ? 'investigating' : 'postmortem';
}

export function IncidentDetails(details: IncidentDetailsView): ReactNode {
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
        <Times incident={incident} />
        {affected && ` · ${affected}`}
        <Tags incident={incident} />
      </p>
      <Form name="update" hidden={shown} className={FORM_CARD}>
        {incident.isAnnouncement ? (
          <AnnouncementState initial="monitoring" />
        ) : (
          <StatusChips initial={initialStatus(details)} />
        )}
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
        {!incident.isAnnouncement && (
          <More
            summary="Change the impact"
            fields={['targets', ...choices.targets.map(({ id }) => IMPACT_FIELD + id)]}
          >
            <Impacts
              choices={choices}
              declared={declared}
              hint="From this update on. What our checks see counts in any case. If an added service shows on a further page, that page gets this update, but not the title or earlier updates."
            />
          </More>
        )}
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
