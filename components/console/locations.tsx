import type { ReactNode } from 'react';
import { Section } from '@/components/ui/section';
import { StatusLabel } from '@/components/ui/status';
import { Moment } from '@/components/ui/time';
import type { LocationVerdict } from '@/lib/base/core/types';
import { formatValue } from '@/lib/base/i18n/formats';
import type { LocationItem } from '@/lib/domain/views/console-types';
import { RESULT_WORDS, Rows } from './parts';

export function Locations({ locations }: { locations: LocationItem[] }): ReactNode {
  return (
    <Section title="Locations">
      <Rows empty="None.">
        {locations.map(({ name, heardAt, isAnswering, lastError }) => (
          <li key={name}>
            <div className="flex items-start justify-between gap-4">
              <h3 className="min-w-0 font-semibold">{name}</h3>
              <StatusLabel
                status={!isAnswering ? 'unknown' : lastError ? 'degraded' : 'up'}
                label={isAnswering ? 'Answering' : 'Silent'}
              />
            </div>
            <p className="text-muted text-sm">
              {heardAt === null ? (
                'Never heard from'
              ) : (
                <>
                  Last contact <Moment at={heardAt} form="ago" />
                </>
              )}
            </p>
            {lastError && <p className="text-sm">{lastError}</p>}
          </li>
        ))}
      </Rows>
    </Section>
  );
}

/** What each location saw in a target's last round. */
export function Verdicts({
  verdicts,
  withReasons,
}: {
  verdicts: LocationVerdict[];
  withReasons: boolean;
}): ReactNode {
  return (
    <ul
      aria-label="By location"
      className={`mt-1.5 flex gap-x-4 gap-y-1 text-sm ${withReasons ? 'flex-col' : 'flex-wrap'}`}
    >
      {verdicts.map(({ location, status, latencyMs, reason }) => {
        const passed = latencyMs !== null && (status === 'up' || status === 'degraded');
        const words = status === 'silent' ? 'No answer' : RESULT_WORDS[status];
        return (
          <li key={location} className="flex flex-wrap items-center gap-x-2">
            <StatusLabel status={status === 'silent' ? 'unknown' : status} label={`${location}: ${words}`} />
            {passed && <span className="text-muted tabular-nums">{formatValue(latencyMs, 'ms', 'en')}</span>}
            {withReasons && reason && <span className="text-muted">{reason}</span>}
          </li>
        );
      })}
    </ul>
  );
}
