// The fields that the forms for declaring and for updating an incident share.
import type { ReactNode } from 'react';
import { StatusIcon } from '@/components/ui/status';
import { capitalised } from '@/lib/base/core/text';
import { closesIncident, INCIDENT_STATUSES, type Impact, type IncidentStatus } from '@/lib/base/core/types';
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

/** The services that an announcement is about. */
export function Concerned({ choices, initial }: { choices: Choices; initial: string[] }): ReactNode {
  return (
    <Offered
      name="about"
      choices={choices}
      legend="It concerns"
      hint="With none ticked, it is for everyone, on the default page."
    >
      {(target) => (
        <Choice
          look="tick"
          className="grow"
          name="about"
          value={target.id}
          initial={initial.includes(target.id)}
        >
          <span>
            <NameOf target={target} />
          </span>
        </Choice>
      )}
    </Offered>
  );
}

/** An announcement has no status. An update either leaves it on the home page, or ends it. */
export function AnnouncementState({ initial }: { initial: IncidentStatus }): ReactNode {
  return (
    <fieldset>
      <legend className="label">With this update</legend>
      <div className="flex flex-wrap gap-2">
        <Choice type="radio" look="chip" name="status" value="monitoring" initial={!closesIncident(initial)}>
          It shows on the home page
        </Choice>
        <Choice type="radio" look="chip" name="status" value="resolved" initial={closesIncident(initial)}>
          It ends
        </Choice>
      </div>
    </fieldset>
  );
}
