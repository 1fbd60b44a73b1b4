import { use, type ReactNode } from 'react';
import { usePage } from '@/components/ui/context';
import { plural } from '@/lib/base/core/text';
import type { Choices, TargetItem } from '@/lib/domain/views/console-types';
import { FieldError, FormContext } from './form';
import { PagesOfTarget } from './pages';

export const FORM_CARD = 'card space-y-4 px-4 py-5 sm:px-5.5';

export const MARKDOWN_HINT = 'Markdown: **bold**, lists and links.';

export const RESULT_WORDS = {
  up: 'Passed',
  degraded: 'Degraded',
  partial: 'Partly failed',
  down: 'Failed',
  unknown: 'Could not check',
};

export function Title({ children, aside }: { children: ReactNode; aside?: ReactNode }): ReactNode {
  return (
    <div className="mb-4 flex flex-wrap items-center justify-between gap-x-4 gap-y-2 px-0.5">
      <h1 className="min-w-0 text-[1.375rem] leading-tight font-semibold tracking-tight">{children}</h1>
      {aside}
    </div>
  );
}

export function Tag({ children }: { children: ReactNode }): ReactNode {
  return (
    <span className="bg-idle-tint text-muted ml-2 rounded px-1.5 py-0.5 text-xs font-medium whitespace-nowrap">
      {children}
    </span>
  );
}

/** A card of rows. If there are none, it shows the text `empty`. */
export function Rows({ empty, children }: { empty: string; children: ReactNode[] }): ReactNode {
  return (
    <ul className="card rows">
      {children.length > 0 ? children : <li className="text-muted text-sm">{empty}</li>}
    </ul>
  );
}

/** The link to older rows. `name` is its query parameter, for a screen with several lists. */
export function Older({ before, name = 'before' }: { before: number | null; name?: string }): ReactNode {
  const query = new URLSearchParams(use(FormContext).path.split('?')[1]);
  query.set(name, `${before}`);
  return (
    before !== null && (
      <p className="mt-4 px-0.5 text-right">
        <a href={`?${query}`} className="quiet-link">
          Older
        </a>
      </p>
    )
  );
}

export function Search({
  to,
  label,
  search,
  children,
}: {
  to: string;
  label: string;
  search: string;
  children?: ReactNode;
}): ReactNode {
  return (
    <form role="search" action={usePage().brand.base + to} className="mb-2.5 flex gap-2">
      <input
        type="search"
        name="q"
        defaultValue={search}
        aria-label={label}
        placeholder={label}
        className="input"
      />
      {children}
      <button className="button">Find</button>
    </form>
  );
}

/** Of a longer list than this, only the first rows show until the rest is opened. */
const ROWS_AT_ONCE = 15;
const ROWS_ABOVE_REST = 10;

/** A row for each target that a form offers. */
export function Offered({
  name,
  choices,
  legend,
  hint,
  children,
}: {
  /** The name of the field whose validation error is shown below the list. */
  name: string;
  choices: Choices;
  legend: string;
  hint?: string | undefined;
  children: (target: Choices['targets'][number]) => ReactNode;
}): ReactNode {
  const rows = choices.targets.map((target) => (
    <div key={target.id} className="flex flex-wrap items-center gap-x-2 gap-y-1 px-3 py-1.5">
      {children(target)}
    </div>
  ));
  const shownCount =
    rows.length > ROWS_AT_ONCE ? Math.max(choices.chosenCount, ROWS_ABOVE_REST) : rows.length;
  return (
    <fieldset className="min-w-0">
      <legend className="label">{legend}</legend>
      {hint && <p className="hint mb-1.5">{hint}</p>}
      <div className="border-line divide-line relative divide-y rounded-lg border">
        {rows.slice(0, shownCount)}
        {rows.length > shownCount && (
          <details>
            <summary className="link cursor-pointer px-3 py-3 text-sm font-medium">
              {`Show ${plural(rows.length - shownCount, 'more service')}`}
            </summary>
            <div className="divide-line border-line divide-y border-t">{rows.slice(shownCount)}</div>
          </details>
        )}
      </div>
      <FieldError name={name} label={`“${legend}”`} />
      {choices.more > 0 && (
        <p className="hint mt-1">{plural(choices.more, 'more target')} can be named through the API.</p>
      )}
    </fieldset>
  );
}

export function NameOf({
  target,
}: {
  target: Pick<TargetItem, 'name' | 'isPublic'> & { shownOn?: string[] };
}): ReactNode {
  return (
    <>
      {target.name}
      {!target.isPublic && <Tag>Private</Tag>}
      {target.shownOn && <PagesOfTarget shownOn={target.shownOn} />}
    </>
  );
}
