import type { ReactNode } from 'react';
import { Link } from '@/components/ui/link';
import { Lasted, Moment } from '@/components/ui/time';
import { incidentPath } from '@/lib/base/core/paths';
import type { OutageItem } from '@/lib/domain/views/console-types';
import { Action, ConfirmAction, Form } from './form';
import { Rows, Tag } from './parts';

const ENDINGS = { recovery: '', pause: ', closed by a pause', removal: ', closed by its removal' };

/** With `withNames`, each row names its target. Otherwise each row links to its incident. */
export function OutageList({
  outages,
  withNames = false,
}: {
  outages: OutageItem[];
  withNames?: boolean;
}): ReactNode {
  return (
    <Rows empty="None on record.">
      {outages.map(({ id, name, impact, startedAt, endedAt, endedBy, reason, incidentId, falseAlarm }) => (
        <li key={id} className="text-sm">
          <p>
            {withNames && <strong className="text-[0.9375rem] font-semibold">{name} </strong>}
            <span className="text-muted">
              <Moment at={startedAt} /> · {endedAt === null && 'ongoing for '}
              <Lasted from={startedAt} to={endedAt} />
              {endedBy && ENDINGS[endedBy]}
            </span>
            {impact === 'degraded' && <Tag>Degraded</Tag>}
            {impact === 'partial' && <Tag>Partial</Tag>}
            {falseAlarm && <Tag>False alarm</Tag>}
          </p>
          {reason && <p>{reason}</p>}
          <Form
            name="outage"
            hidden={{ outage: id }}
            className="mt-2 flex flex-wrap items-center gap-x-4 gap-y-2"
          >
            {falseAlarm ? (
              <Action name="outage-real" look="small">
                This outage was real
              </Action>
            ) : (
              <ConfirmAction
                summary="The check was wrong"
                warning="This one outage counts as up, and visitors no longer see it. You can undo this."
              >
                <Action name="outage-false" look="small">
                  Take this outage back
                </Action>
              </ConfirmAction>
            )}
            {!withNames && incidentId !== null && (
              <Link to={`/admin${incidentPath(incidentId)}`} className="quiet-link">
                Its incident
              </Link>
            )}
          </Form>
        </li>
      ))}
    </Rows>
  );
}
