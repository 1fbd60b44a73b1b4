// The forms that correct an incident.
import type { ReactNode } from 'react';
import {
  Action,
  Choice,
  ConfirmAction,
  Field,
  FieldError,
  Form,
  TimeCorrection,
  useWasSent,
} from '@/components/console/form';
import { PageChoices, usePages } from '@/components/console/pages';
import { usePage, Words } from '@/components/ui/context';
import { Moment } from '@/components/ui/time';
import { statusLabel } from '@/lib/base/core/text';
import type { IncidentDetailsView } from './screen';

function Correction({
  update: { id, status, at, message, time },
  isAnnouncement,
}: {
  isAnnouncement: boolean;
  update: IncidentDetailsView['written'][number];
}): ReactNode {
  return (
    <details className="part" open={useWasSent(`reword-${id}`)}>
      <summary>
        <span>
          Correct {isAnnouncement ? 'the text' : `“${statusLabel(status)}”`} of <Moment at={at} />
        </span>
      </summary>
      <Form name={`reword-${id}`} hidden={{ update: id }} className="space-y-3">
        <Field
          name="message"
          label="Corrected text"
          required
          rows={4}
          initial={message}
          hint="Nobody is mailed."
        />
        <TimeCorrection name="at" label="Time" initial={time} />
        <Action name="reword">Save the correction</Action>
        <ConfirmAction
          summary="Delete this update"
          warning="Its text is gone for good. If it resolved the incident, that is open again."
        >
          <Action name="delete-update" look="small danger">
            Delete the update
          </Action>
        </ConfirmAction>
      </Form>
    </details>
  );
}

/** A collapsed form. It starts open if it was just submitted and rejected. */
function Folded({
  name,
  summary,
  hint,
  children,
}: {
  name: string;
  summary: string;
  hint: string;
  children: ReactNode;
}): ReactNode {
  return (
    <details className="part" open={useWasSent(name)}>
      <summary>{summary}</summary>
      <Form name={name} className="space-y-3">
        <p className="hint">{hint}</p>
        {children}
      </Form>
    </details>
  );
}

function Regrouping({ outages, others, services }: IncidentDetailsView): ReactNode {
  const real = outages.filter(({ falseAlarm }) => !falseAlarm);
  const withoutOutage = services.filter(({ name }) => !real.some((outage) => outage.name === name));
  return (
    <>
      {others.length > 0 && (
        <Folded
          name="merge"
          summary="Merge into another incident"
          hint="Its outages and updates move there, and its address leads there. Nobody is mailed."
        >
          <div className="max-h-72 overflow-y-auto">
            {others.map(({ id, title, startedAt }) => (
              <Choice key={id} type="radio" look="tick" name="into" value={`${id}`}>
                <span>
                  <Words text={title} />{' '}
                  <span className="text-muted text-sm">
                    <Moment at={startedAt} />
                  </span>
                </span>
              </Choice>
            ))}
          </div>
          <FieldError name="into" label="The other incident" />
          <Action name="merge">Merge</Action>
        </Folded>
      )}
      {(real.length > 1 || services.length > 1) && (
        <Folded
          name="split"
          summary="Split"
          hint="What you choose becomes an incident of its own, with its declared impact. What you wrote stays here."
        >
          <div className="max-h-72 overflow-y-auto">
            {withoutOutage.map(({ id, name }) => (
              <Choice key={id} look="tick" name="targets" value={id}>
                {name}
              </Choice>
            ))}
            {real.map(({ id, name, startedAt }) => (
              <Choice key={id} look="tick" name="outages" value={`${id}`}>
                <span>
                  {name}{' '}
                  <span className="text-muted text-sm">
                    <Moment at={startedAt} />
                  </span>
                </span>
              </Choice>
            ))}
          </div>
          <FieldError name="outages" label="What you split off" />
          <FieldError name="targets" label="What you split off" />
          <Action name="split">Split them off</Action>
        </Folded>
      )}
    </>
  );
}

export function Amendments(details: IncidentDetailsView): ReactNode {
  const {
    incident: { title, falseAlarm, isAnnouncement },
    written,
    affected,
    times,
  } = details;
  return (
    <div className="card space-y-3 px-4 py-5 sm:px-5.5">
      <Form name="retitle" className="flex items-end gap-2.5 *:has-[.input]:grow">
        <Field name="title" label="Title" required initial={usePage().t.text(title)} autoComplete="off" />
        <Action name="retitle">Retitle</Action>
      </Form>
      {written.map((update) => (
        <Correction key={update.id} update={update} isAnnouncement={isAnnouncement} />
      ))}
      <Folded
        name="retime"
        summary="Correct the times"
        hint="Impact that you declared moves with them. What our checks saw stays on the bars. Nobody is mailed."
      >
        <div className="grid gap-4 sm:grid-cols-2">
          <TimeCorrection name="started_at" label="Began" initial={times.started_at} />
          {times.resolved_at && (
            <TimeCorrection name="resolved_at" label="Ended" initial={times.resolved_at} />
          )}
        </div>
        <Action name="retime">Save the times</Action>
      </Folded>
      {(usePages().length > 0 || details.pages) && (
        <Folded
          name="pages"
          summary="Choose its pages"
          hint="A page that is added gets later updates. To show it the earlier ones, publish them afterwards."
        >
          <PageChoices initial={details.pages} />
          <Action name="pages">Save the pages</Action>
        </Folded>
      )}
      {!falseAlarm && !isAnnouncement && <Regrouping {...details} />}
      {!isAnnouncement && (
        <Form name="false-alarm" className="border-line border-t pt-3">
          {falseAlarm ? (
            <Action name="real">It was real after all</Action>
          ) : (
            <ConfirmAction
              summary="Mark as a false alarm"
              warning={`Visitors no longer see it, and all its outages, of ${affected}, count as up for as long as they last. To take back only one, use the list of outages. You can undo this.`}
            >
              <Action name="false-alarm">It is a false alarm</Action>
            </ConfirmAction>
          )}
        </Form>
      )}
      <Form name="delete">
        <ConfirmAction
          summary="Delete"
          warning="Its updates and its declared impact are gone for good. Downtime that our checks saw stays on the bars. Subscribers who wait for its end hear that it is withdrawn."
        >
          <Action name="delete" look="danger">
            Delete the incident
          </Action>
        </ConfirmAction>
      </Form>
    </div>
  );
}
