// The fields that the forms for declaring and for updating an incident share.
import type { ReactNode } from 'react';
import { StatusIcon } from '@/components/ui/status';
import { capitalised } from '@/lib/base/core/text';
import { INCIDENT_STATUSES, type Impact, type IncidentStatus } from '@/lib/base/core/types';
import { IMPACT_FIELD, type Choices } from '@/lib/domain/views/console-types';
import { Choice, FieldError } from './form';
import { NameOf, Offered } from './parts';

export function StatusChips({ initial }: { initial: IncidentStatus }): ReactNode {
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
      <FieldError name="status" label="The status" />
    </fieldset>
  );
}

export function Impacts({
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
    <Offered name="targets" choices={choices} legend="Affected services" hint={hint}>
      {(target) => (
        <>
          <StatusIcon status={target.status} />
          <span className="min-w-0 grow basis-20">
            <NameOf target={target} />
          </span>
          <span className="ml-auto flex flex-wrap gap-1.5 max-sm:gap-1 max-sm:*:px-2">
            {(['none', 'degraded', 'partial', 'down'] as const).map((impact) => (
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
