import { use, type ReactNode } from 'react';
import { usePage } from '@/components/ui/context';
import { CONFIRMED_FIELD, type FormValues, type Question } from '@/lib/domain/views/console-types';
import { FormContext } from './form';

/** A button that sends the form again as it was sent, with `adds` on top. */
function Answer({
  adds,
  look,
  children,
}: {
  adds: FormValues;
  look: string;
  children: ReactNode;
}): ReactNode {
  const { path, formValues } = use(FormContext);
  const fields = [...Object.entries(formValues), ...Object.entries(adds)].flatMap(([name, values = []]) =>
    values.map((value) => ({ name, value })),
  );
  return (
    <form method="post" action={usePage().brand.base + path} className="flex">
      {fields.map((field, index) => (
        <input key={index} type="hidden" {...field} />
      ))}
      <button className={`button grow ${look}`}>{children}</button>
    </form>
  );
}

export function QuestionCard({ question: { points, yes, alternative } }: { question: Question }): ReactNode {
  const confirmed = { [CONFIRMED_FIELD]: points.map(({ id }) => id) };
  return (
    <section role="alert" className="card bg-degraded-tint mb-5 space-y-3 px-4 py-4 text-sm sm:px-5.5">
      <p className="font-semibold">Nothing is changed yet.</p>
      {points.map(({ id, text }) => (
        <p key={id}>{text}</p>
      ))}
      <div className="flex flex-wrap gap-2.5 max-sm:*:grow">
        {alternative && (
          <Answer adds={{ ...confirmed, ...alternative.adds }} look="primary">
            {alternative.label}
          </Answer>
        )}
        <Answer adds={confirmed} look={alternative ? '' : 'primary'}>
          {yes}
        </Answer>
      </div>
    </section>
  );
}
