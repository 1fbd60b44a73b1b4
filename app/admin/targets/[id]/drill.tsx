import type { ReactNode } from 'react';
import { Field } from '@/components/console/form';
import { FORM_CARD } from '@/components/console/parts';
import { usePage } from '@/components/ui/context';
import { Section } from '@/components/ui/section';
import { clockOf, type DrillEvent } from '@/lib/base/core/drill';
import type { TargetView } from './screen';

const LOOKS: Record<DrillEvent['kind'], string> = {
  service: 'italic',
  page: '',
  alert: 'font-semibold',
  held: 'text-muted',
  subscribers: 'font-semibold',
};

function Answer({ answer }: { answer: NonNullable<TargetView['drill']['answer']> }): ReactNode {
  if ('error' in answer)
    return (
      <p role="alert" className="text-down-text text-sm font-medium">
        {answer.error}
      </p>
    );
  return (
    <div className="space-y-3 text-sm">
      {'events' in answer && (
        <ol className="space-y-1.5">
          {answer.events.map((event, index) => (
            <li key={index} className="flex gap-3">
              <span className="text-muted shrink-0 tabular-nums">{clockOf(event)}</span>
              <span className={`min-w-0 ${LOOKS[event.kind]}`}>{event.text}</span>
            </li>
          ))}
        </ol>
      )}
      <p className="font-medium whitespace-pre-line">{answer.summary}</p>
    </div>
  );
}

export function Drill({
  id,
  drill: { asked, answer },
}: {
  id: string;
  drill: TargetView['drill'];
}): ReactNode {
  const action = `${usePage().brand.base}/admin/targets/${encodeURIComponent(id)}#drill`;
  return (
    <Section id="drill" title="Rehearse an outage">
      <form action={action} className={FORM_CARD}>
        <p className="hint">See who would be told what, and when, if this failed now. Nothing is sent.</p>
        <div className="grid gap-4 sm:grid-cols-2">
          <Field name="for" label="It fails for" initial={asked.for} autoCapitalize="none" />
          <Field
            name="flap"
            label="Down and up by turns"
            initial={asked.flap}
            autoCapitalize="none"
            hint="Optional. Such as 2m/3m."
          />
        </div>
        <div className="flex flex-wrap gap-2.5 max-sm:*:grow">
          <button className="button">Rehearse</button>
          <button name="replay" value="90d" className="button">
            Replay the last 90 days
          </button>
        </div>
        {answer && <Answer answer={answer} />}
      </form>
    </Section>
  );
}
