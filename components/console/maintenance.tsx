import type { ReactNode } from 'react';
import { WindowRow } from '@/components/public/windows';
import { usePage } from '@/components/ui/context';
import { Link } from '@/components/ui/link';
import { Section } from '@/components/ui/section';
import type { Choices, PageNamed, WindowItem } from '@/lib/views/console-types';
import {
  Action,
  Choice,
  ConfirmAction,
  Field,
  Form,
  More,
  Notify,
  Submit,
  TimeCorrection,
  ForEditors,
} from './form';
import { HiddenTexts } from './hidden-text';
import { FORM_CARD, MARKDOWN_HINT, NameOf, Offered, Older, Rows, Title } from './parts';

function Controls({
  window: { id, over, running, schedule, fromConfig },
}: {
  window: WindowItem;
}): ReactNode {
  return (
    <Form
      name="window"
      to="/admin/maintenance"
      hidden={{ id }}
      className="mt-2 flex flex-wrap items-center gap-x-4 gap-y-2"
    >
      {over && (
        <ConfirmAction summary="Strike from history" warning="What our checks saw in that time counts again.">
          <Action name="erase" look="small danger">
            Strike it
          </Action>
        </ConfirmAction>
      )}
      {running && (
        <div className="flex gap-2">
          <Action name="extend" look="small">
            +30 min
          </Action>
          <Action name="stop" look="small">
            End now
          </Action>
        </div>
      )}
      <Link to={`/admin/maintenance/${id}`} className="quiet-link">
        Edit
      </Link>
      {!over && !running && (
        <ConfirmAction
          summary={schedule ? 'Skip this one' : 'Cancel'}
          warning="Subscribers who were told of it hear that it is cancelled."
        >
          <Action name="stop" look="small danger">
            Cancel this window
          </Action>
        </ConfirmAction>
      )}
      {!over && schedule && !fromConfig && (
        <ConfirmAction
          summary="Stop repeating"
          warning="This window and all later ones are cancelled. Past ones stay."
        >
          <Action name="stop-series" look="small danger">
            Cancel all of them
          </Action>
        </ConfirmAction>
      )}
      {fromConfig && <span className="hint">From the config</span>}
    </Form>
  );
}

export function WindowList({ windows, empty = '' }: { windows: WindowItem[]; empty?: string }): ReactNode {
  return (
    <Rows empty={empty}>
      {windows.map((window) => (
        <WindowRow key={window.id} window={window} {...(window.over && { lead: 'Done' })}>
          <Controls window={window} />
        </WindowRow>
      ))}
    </Rows>
  );
}

export function Maintenance({ ahead, past, older }: PageNamed<'maintenance'>): ReactNode {
  return (
    <>
      <Title
        aside={
          <ForEditors>
            <Link to="/admin/maintenance/new" className="button primary">
              Plan maintenance
            </Link>
          </ForEditors>
        }
      >
        Maintenance
      </Title>
      <WindowList windows={ahead} empty="None is planned." />
      <Section title="Past">
        <WindowList windows={past} empty="None on record." />
        <Older before={older} />
      </Section>
    </>
  );
}

/** `initial` is null for all. */
function Affected({ choices, initial }: { choices: Choices; initial: string[] | null }): ReactNode {
  return (
    <div>
      <Offered choices={choices} legend="Affected services">
        {(target) => (
          <Choice
            look="tick"
            className="grow"
            name="targets"
            value={target.id}
            initial={initial?.includes(target.id) ?? false}
          >
            <span>
              <NameOf target={target} />
            </span>
          </Choice>
        )}
      </Offered>
      <Choice look="tick" className="mx-px mt-1 px-3" name="all" initial={initial === null}>
        All services
      </Choice>
    </div>
  );
}

export function Plan({ choices }: PageNamed<'plan'>): ReactNode {
  const { timezone } = usePage();
  return (
    <>
      <Title>Plan maintenance</Title>
      <Form name="plan" className={FORM_CARD}>
        <Field name="title" label="Title" required placeholder="Database upgrade" autoComplete="off" />
        <Field name="message" label="Message" rows={3} hint={`Optional. ${MARKDOWN_HINT}`} />
        <Affected choices={choices} initial={[]} />
        <div className="grid gap-4 sm:grid-cols-3">
          <Field
            name="starts_at"
            label="Start"
            type="datetime-local"
            hint={`In ${timezone}. Empty is now.`}
          />
          <Field
            name="duration"
            label="Duration"
            autoCapitalize="none"
            autoComplete="off"
            hint="Such as 45m or 1h30m."
          />
          <Field name="ends_at" label="End" type="datetime-local" hint="In place of the duration." />
        </div>
        <More summary="It repeats" fields={['schedule']}>
          <Field
            name="schedule"
            label="Schedule"
            autoComplete="off"
            hint={`A cron expression in ${timezone}, in place of start and end. "55 2 * * SUN" is Sundays at 02:55.`}
          />
        </More>
        <Submit>Publish</Submit>
      </Form>
    </>
  );
}

export function EditWindow({
  window: { running, over, schedule, fromConfig },
  initial,
  choices,
  hidden,
}: PageNamed<'window'>): ReactNode {
  const notes = [
    schedule && 'This changes only this one window of its schedule.',
    fromConfig && 'Your edit stands until its entry in the config changes.',
    running && 'A change of services applies from now on.',
    'If an added service shows on a further page, the title and the message stay hidden there until you publish them.',
    over && 'Reports show time that is added afterwards.',
  ];
  return (
    <>
      <Title>Edit maintenance</Title>
      <Form name="edit" className={FORM_CARD}>
        <p className="hint">{notes.filter(Boolean).join(' ')}</p>
        <Field name="title" label="Title" required initial={initial.title} autoComplete="off" />
        <Field
          name="message"
          label="Message"
          rows={3}
          initial={initial.message}
          hint={`Optional. ${MARKDOWN_HINT}`}
        />
        <Affected choices={choices} initial={initial.targets} />
        <div className="grid gap-4 sm:grid-cols-2">
          <TimeCorrection name="starts_at" label="Start" initial={initial.starts_at} />
          <TimeCorrection name="ends_at" label="End" initial={initial.ends_at} />
        </div>
        <Notify initial={initial.notify}>Mail subscribers about this window</Notify>
        <Action name="save" look="primary">
          Save
        </Action>
      </Form>
      <HiddenTexts texts={hidden} />
    </>
  );
}
