import type { ReactNode } from 'react';
import { Link } from '@/components/ui/link';
import { Moment } from '@/components/ui/time';
import { isImpact } from '@/lib/base/core/levels';
import { incidentPath } from '@/lib/base/core/paths';
import { formatValue } from '@/lib/base/i18n/formats';
import type { TargetItem } from '@/lib/domain/views/console-types';
import { Action, Form } from './form';
import { Verdicts } from './locations';

/** Leads to the form that tells customers of a failing target. */
export function TellCustomers({
  target: { id, name, type, status, incidentId },
}: {
  target: TargetItem;
}): ReactNode {
  const to = `/admin${incidentId ? incidentPath(incidentId) : '/incidents/new'}?${new URLSearchParams({ target: id })}`;
  const label = incidentId ? 'Tell customers' : 'Declare';
  return (
    type !== 'manual' &&
    isImpact(status) && (
      <Link to={to} aria-label={`${label}: ${name}`} className="button small primary">
        {label}
      </Link>
    )
  );
}

/** A target's details and buttons. `children` are placed before the buttons. */
export function Details({
  target,
  isFull = false,
  children,
}: {
  target: TargetItem;
  isFull?: boolean;
  children?: ReactNode;
}): ReactNode {
  const { id, name, type, address, checkedAt, latencyMs, reason, pausedBy, isChecked, mute, status } = target;
  const isInTrouble = isImpact(status);
  return (
    <div className="mt-1 flex flex-wrap items-center justify-between gap-x-4 gap-y-2">
      <div className="min-w-0 grow basis-112 text-sm">
        <p className="text-muted">
          {address.startsWith(type) ? address : `${type} ${address}`}
          {checkedAt !== null && (
            <>
              {' '}
              · <Moment at={checkedAt} form="ago" />
            </>
          )}
          {latencyMs !== null && ` · ${formatValue(latencyMs, 'ms', 'en')}`}
          {pausedBy === 'config' && ' · paused in the config'}
        </p>
        {mute && (
          <p className="font-medium">
            Muted until {mute.until === null ? 'it recovers' : <Moment at={mute.until} />}.
          </p>
        )}
        {reason && <p className="font-medium">{reason}</p>}
        {isFull && target.detail && <p className="text-muted whitespace-pre-wrap">{target.detail}</p>}
        {target.verdicts.length > 0 && <Verdicts verdicts={target.verdicts} withReasons={isFull} />}
      </div>
      {pausedBy !== 'config' && (
        <Form name="target" hidden={{ id }} className="flex flex-wrap gap-2">
          {children}
          {mute && (
            <Action name="unmute" look="small" label={`Unmute ${name}`}>
              Unmute
            </Action>
          )}
          {!mute && isInTrouble && type !== 'manual' && (
            <Action name="mute" look="small" label={`Mute ${name}`}>
              Mute
            </Action>
          )}
          {isChecked && !pausedBy && (
            <Action name="check" look="small" label={`Check now: ${name}`}>
              Check now
            </Action>
          )}
          {pausedBy ? (
            <Action name="resume" look="small" label={`Resume ${name}`}>
              Resume
            </Action>
          ) : (
            <Action name="pause" look="small" label={`Pause ${name}`}>
              Pause
            </Action>
          )}
        </Form>
      )}
    </div>
  );
}
