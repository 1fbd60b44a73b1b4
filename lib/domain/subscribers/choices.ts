// A subscriber's choice of services and language, from and to what an operator reads and writes.
import { composed, namesOf, oneLine, spellingsOf } from '@/lib/base/core/text';
import { canonicalLanguage } from '@/lib/base/fields/language';
import { SHIPPED_LANGUAGES } from '@/lib/base/i18n/languages';
import type { PageIdentity } from '@/lib/base/core/audience';
import type { Store } from '@/lib/data/store/store';

/** Separates the services in one cell. */
export const SEPARATOR = /[;,|]/;

/** A page whose subscribers are changed. Without `targetIds` it has the public targets, for a command that has not read them. */
export interface ListPage extends PageIdentity {
  targetIds?: ReadonlySet<string> | undefined;
}

/** Reads a cell of ids or names of the page's targets. Null stands for all services. */
export function serviceReader(
  store: Store,
  page: ListPage | undefined,
): (cell: string) => { keys: number[] | null; unknown: string[] } {
  const rows = store.targets
    .all()
    .filter((row) => (page?.targetIds?.has(row.id) ?? row.public) && row.removedAt === null);
  const keys = new Map([
    ...rows.flatMap(({ key, id, name }) =>
      [name, id].flatMap(spellingsOf).map((each) => [each.toLowerCase(), key] as const),
    ),
    ...rows.map(({ key, id }) => [id, key] as const),
  ]);
  const keyOf = (name: string): number | undefined => keys.get(name) ?? keys.get(name.toLowerCase());
  return (cell) => {
    const lines = composed(cell)
      .split('\n')
      .map((line) => oneLine(line));
    const names = lines
      .flatMap((line) => (keyOf(line) ? line : line.split(SEPARATOR).map((name) => name.trim())))
      .filter(Boolean);
    if (names.every((name) => !keyOf(name) && /^(all( services)?|\*)$/i.test(name)))
      return { keys: null, unknown: [] };
    return {
      keys: [...new Set(names.flatMap((name) => keyOf(name) ?? []))],
      unknown: names.filter((name) => !keyOf(name)),
    };
  };
}

/** Reads a language's tag, its English name or its own name. */
export function languageReader(): (cell: string) => string | undefined {
  const byName = new Map<string, string>();
  for (const tag of SHIPPED_LANGUAGES)
    for (const locale of ['en', tag])
      for (const named of [tag, new Intl.Locale(tag).language]) {
        const name = new Intl.DisplayNames(locale, { type: 'language' }).of(named) ?? tag;
        for (const spelling of spellingsOf(name)) byName.set(spelling.toLowerCase(), tag);
      }
  return (cell) => byName.get(composed(cell).toLowerCase()) ?? canonicalLanguage(cell);
}

export function choiceInWords(
  store: Store,
  page: ListPage | undefined,
  targetKeys: readonly number[] | null,
): string {
  if (!targetKeys) return 'all services';
  if (targetKeys.length === 0) return 'single incidents only';
  const names = store.targets
    .withKeys(targetKeys)
    .flatMap((row) => (page?.targetIds?.has(row.id) ? row.name : []));
  return namesOf(names, 20) || 'no service that is still listed';
}
