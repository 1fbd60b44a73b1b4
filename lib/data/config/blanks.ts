// Keys that are blank, either as written or because a variable is empty. Some are refused, and the others get a
// warning.
import { isMapping } from '@/lib/base/fields/section';
import { problemWithKey, type Problem } from './problems';
import type { Tree } from './yaml-tree';

type Consequences = [keys: RegExp, consequence: string][];

/** These keys decide who sees something, or whose alerts are silenced. They are refused if they have no value. */
const MUST_BE_STATED: Consequences = [
  [/^targets\.public$/, 'the target is public'],
  [/^pages\.access$/, 'the page is public'],
  [/^server\.basic_auth(\.|$)/, 'the site needs no login'],
  [/^pages?\.show$/, 'the page shows every target that it may'],
  [/^maintenance\.targets$/, 'the window covers all targets'],
];

/** Only the config file itself may turn these protections off. An empty variable may not. */
const PROTECTIONS: Consequences = [
  ...MUST_BE_STATED,
  [/^targets\.(expect\w*|reject_body)$/, 'nothing is compared'],
  [/^targets\.notify$/, 'no channel gets its alerts'],
  [/^notifier\.smtp\.to$/, 'no alert is mailed to anybody'],
  [/^subscribers\.channels$/, "your customers' channels get your alerts"],
  [/^notifier\.channels\.secret$/, 'its messages are not signed'],
  [/\.tls$/, 'the connection may be unencrypted'],
  [/\.tls\.ca_file$/, 'every public authority is trusted'],
  [/^storage\.sqlite_path$/, 'the default database is used'],
];

/** Maps whose keys are the operator's own, and where null may be a value. */
const FREE_MAPS = new Set(['expect_json', 'where', 'expect', 'expect_text', 'headers', 'tags', 'texts']);

interface Blank {
  path: (string | number)[];
  /** Null where nothing at all is written. */
  value: string | null;
}

function* blanksIn(value: unknown, path: Blank['path']): Generator<Blank> {
  if (Array.isArray(value)) {
    for (const [index, item] of value.entries()) if (isMapping(item)) yield* blanksIn(item, [...path, index]);
  } else if (isMapping(value)) {
    if (FREE_MAPS.has(String(path.at(-1)))) return;
    for (const [key, item] of Object.entries(value))
      if (typeof item !== 'string' || !item.trim()) yield* blanksIn(item, [...path, key]);
  } else yield { path, value: typeof value === 'string' ? value : null };
}

function consequenceOf({ path }: Blank, consequences: Consequences): string | undefined {
  const keys = path.filter((step) => typeof step === 'string').join('.');
  return consequences.find(([pattern]) => pattern.test(keys))?.[1];
}

function refusalOf(blank: Blank, emptyVariable: string | undefined): string | undefined {
  if (emptyVariable) {
    const consequence = consequenceOf(blank, PROTECTIONS);
    return (
      consequence &&
      `${emptyVariable} is empty, which would mean that ${consequence}. Give it a value, or remove this key.`
    );
  }
  const consequence = blank.value === null ? consequenceOf(blank, MUST_BE_STATED) : undefined;
  return consequence && `is blank, which would mean that ${consequence}. Give it a value, or remove the key.`;
}

function warningOf(blank: Blank): string | undefined {
  const [section, key] = blank.path;
  // Empty strings are the usual way to write that there is no login.
  if (blank.value !== null && section === 'server' && key === 'basic_auth') return undefined;
  if (blank.value === null && blank.path.at(-1) === 'notify' && section === 'targets')
    return 'is blank, so every channel gets its alerts. For none, write "notify: []".';
  if (blank.path.join() === 'targets')
    return 'is blank, so nothing is checked. For that, write "targets: []".';
  const consequence = consequenceOf(blank, PROTECTIONS);
  if (consequence) return `is blank, so ${consequence}.`;
  return blank.value === null ? 'is blank, so it counts as not set, and its default applies.' : undefined;
}

/** An operator who has protected the default page does not expect the other pages to be public by default. */
function unstatedAccess({ server, pages }: Record<string, unknown>, tree: Tree): Problem[] {
  const login = isMapping(server) && isMapping(server.basic_auth) ? server.basic_auth : {};
  if (!(login.user || login.htpasswd_file) || !Array.isArray(pages)) return [];
  return pages.flatMap((page: unknown, index) =>
    isMapping(page) && !('access' in page)
      ? problemWithKey(
          tree.locate(['pages', index]).key,
          ['pages', index, 'access'],
          'is required, since server.basic_auth protects only the default page. Write public, login, or a basic_auth of its own.',
        )
      : [],
  );
}

/** `emptyAt` has the names of the variables that were empty, by the offset of their value. */
export function judgeBlanks(
  written: Record<string, unknown>,
  tree: Tree,
  emptyAt: ReadonlyMap<number, string>,
): { errors: Problem[]; warnings: Problem[] } {
  const errors: Problem[] = [];
  const warnings: Problem[] = [];
  for (const blank of blanksIn(written, [])) {
    const place = tree.locate(blank.path);
    const refusal = refusalOf(blank, emptyAt.get(place.origin));
    const message = refusal ?? warningOf(blank);
    if (message) (refusal ? errors : warnings).push(problemWithKey(place.key, blank.path, message));
  }

  const listen = tree.locate(['server', 'listen']);
  const emptyHost = emptyAt.get(listen.origin);
  if (emptyHost && isMapping(written.server) && String(written.server.listen).startsWith(':'))
    errors.push({
      offset: listen.key,
      message: `server.listen: ${emptyHost} is empty, which would mean every interface. Give it a value.`,
    });
  return { errors: [...errors, ...unstatedAccess(written, tree)], warnings };
}
