import type { ReactNode } from 'react';
import { WindowRow } from '@/components/public/windows';
import { Link } from '@/components/ui/link';
import type { Choices, WindowItem } from '@/lib/domain/views/console-types';
import { Action, Choice, ConfirmAction, Form } from './form';
import { NameOf, Offered, Rows } from './parts';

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

/** Checkboxes for the affected services. A null `initial` selects "All services". */
export function Affected({ choices, initial }: { choices: Choices; initial: string[] | null }): ReactNode {
  return (
    <div className="all-or-some">
      <Choice look="tick" className="mb-2" name="all" initial={initial === null}>
        All services
      </Choice>
      <Offered name="targets" choices={choices} legend="Affected services">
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
    </div>
  );
}
