// The parts of the console that deal with several status pages. With only the default page, they are not shown.
import { use, type ReactNode } from 'react';
import { Section } from '@/components/ui/section';
import { DEFAULT_PAGE } from '@/lib/base/core/pages';
import { listOf, namesOf, plural } from '@/lib/base/core/text';
import type { PageItem } from '@/lib/domain/views/console-types';
import { Choice, FieldError, FormContext } from './form';

const ACCESS_WORDS = { public: 'public', basic_auth: 'basic auth', login: 'login' };

export function usePages(): PageItem[] {
  return use(FormContext).pages;
}

function labelOf({ id, access }: PageItem): string {
  return `${id} (${ACCESS_WORDS[access]})`;
}

/** Returns a function that lists the pages with the given ids in words, each with its access. */
export function usePageLabels(): (ids: readonly string[]) => string {
  const pages = usePages();
  return (ids) => listOf(pages.filter(({ id }) => ids.includes(id)).map(labelOf));
}

/** A sentence that says which pages show something. Empty if there is only the default page. */
export function useShownOn(ids: readonly string[]): string {
  const labelsOf = usePageLabels();
  if (usePages().length === 0) return '';
  return ids.length > 0 ? `Shows on ${labelsOf(ids)}.` : 'No page shows it.';
}

/** Lists the pages that show a target, below the target's name in a form. */
export function PagesOfTarget({ shownOn }: { shownOn: string[] }): ReactNode {
  return (
    usePages().length > 0 && (
      <span className="hint block">{shownOn.length > 0 ? `On ${namesOf(shownOn)}` : 'On no page'}</span>
    )
  );
}

export function PageChoices({ initial }: { initial: readonly string[] | null }): ReactNode {
  const pages = usePages();
  return (
    pages.length > 0 && (
      <fieldset>
        <legend className="label">Only on these pages</legend>
        <p className="hint mb-1.5">With none ticked, it shows on every page that has one of its services.</p>
        <div className="flex flex-wrap gap-x-5">
          {pages.map((page) => (
            <Choice
              key={page.id}
              look="tick"
              name="pages"
              value={page.id}
              initial={initial?.includes(page.id) ?? false}
            >
              {labelOf(page)}
            </Choice>
          ))}
        </div>
        <FieldError name="pages" label="The choice of pages" />
      </fieldset>
    )
  );
}

/** A drop-down list to pick one page. `none` is the label of the option that picks no page. */
export function PageSelect({
  initial,
  none,
  more = [],
}: {
  initial: string;
  none?: string;
  more?: string[];
}): ReactNode {
  const pages = usePages();
  const ids = [...new Set([DEFAULT_PAGE, ...pages.map(({ id }) => id), ...more])];
  return (
    ids.length > 1 && (
      <select name="page" defaultValue={initial} aria-label="Page" className="input">
        {none && <option value="">{none}</option>}
        {ids.map((id) => (
          <option key={id} value={id}>
            {`Page: ${id}${more.includes(id) ? ' (removed)' : ''}`}
          </option>
        ))}
      </select>
    )
  );
}

export function PageList(): ReactNode {
  const pages = usePages();
  return (
    pages.length > 0 && (
      <Section title="Pages">
        <ul className="card rows">
          {pages.map((page) => (
            <li key={page.id} className="flex flex-wrap items-baseline justify-between gap-x-4 py-2.5!">
              <a href={page.url} className="link font-semibold">
                {page.name}
              </a>
              <span className="text-muted text-sm">{`${labelOf(page)} · ${plural(page.targetCount, 'service')}`}</span>
            </li>
          ))}
        </ul>
      </Section>
    )
  );
}
