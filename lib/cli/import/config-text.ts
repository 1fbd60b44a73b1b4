// Writes a plan as a config that a person would want to keep.
import { parseDuration } from '@/lib/base/core/duration';
import { groupBy } from '@/lib/base/core/lists';
import { capitalised, indented, oneLine } from '@/lib/base/core/text';
import { isMapping } from '@/lib/base/fields/section';
import { newAdmin, schemaComment, toYaml } from '@/lib/data/config/starter';
import { FILE_MARK, optionalMap, VARIABLE, type ImportPlan, type Entry, type Keys } from './import-plan';

/** A target's key, and the section and key of its default. */
const DEFAULTS = [
  ['interval', 'scheduler', 'interval'],
  ['timeout', 'scheduler', 'check_timeout'],
  ['down_after_failures', 'scheduler', 'down_after_failures'],
  ['down_threshold', 'notifier', 'down_threshold'],
] as const;
/** These keys identify a target, and are never moved into a shared anchor. */
const OWN_KEYS = [
  'name',
  'id',
  'group',
  'description',
  'type',
  'url',
  'addr',
  'host',
  'dsn',
  'token',
  'gatus_token',
  'steps',
  'since',
];
/** A YAML anchor is made when at least this many targets have at least this many keys in common. */
const MIN_SHARED = 3;

/** A plausible value for a variable at this key. `before` and `after` are the text around the variable. */
function sampleFor(key: string, name: string, before: string, after: string): string {
  if (/^(url|proxy|.*_url|urls)$/.test(key) && before === '' && !after.startsWith('://'))
    return 'https://variable.invalid';
  if (before === '' && after.startsWith('://')) return 'https';
  if (/port|count|thread_id/.test(key) || (before.endsWith(':') && /^(\/|$)/.test(after))) return '1';
  if (key === 'addr' && !/:/.test(before + after)) return 'variable.invalid:1';
  if (/^(to|from|username)$/.test(key) && !(before + after).includes('@')) return 'variable@variable.invalid';
  return key === 'room' && before === ''
    ? '!variable'
    : `variable-${name.toLowerCase()}-invalid`.replaceAll('_', '-').slice(0, 60);
}

/** Returns a copy that can be validated at once: variables get sample values, and unwritten files are left out. */
export function withSamples(value: unknown, key = ''): unknown {
  if (typeof value === 'string')
    return value.startsWith(FILE_MARK)
      ? undefined
      : value.replace(VARIABLE, (whole, name: string, at: number) =>
          sampleFor(key, name, value.slice(0, at), value.slice(at + whole.length)),
        );
  if (Array.isArray(value)) return value.map((item) => withSamples(item, key));
  return isMapping(value)
    ? Object.fromEntries(Object.entries(value).map(([name, item]) => [name, withSamples(item, name)]))
    : value;
}

/** A sample for each variable in `value`. */
export function samplesIn(value: unknown, key = ''): Record<string, string> {
  if (typeof value === 'string')
    return Object.fromEntries(
      [...value.matchAll(VARIABLE)].map(({ 0: whole, 1: name = '', index }) => [
        name,
        sampleFor(key, name, value.slice(0, index), value.slice(index + whole.length)),
      ]),
    );
  if (typeof value !== 'object' || value === null) return {};
  // Skip the notes: they quote variables without the key that decides the sample.
  const inner = Object.entries(value).filter(([name]) => name !== 'notes');
  return Object.fromEntries(
    inner.flatMap(([name, item]) => Object.entries(samplesIn(item, Array.isArray(value) ? key : name))),
  );
}

export function withVariableNames(text: string): string {
  return text.replace(VARIABLE, '${$1}').replaceAll(FILE_MARK, '');
}

const comments = (notes: readonly string[]): string =>
  notes.map((note) => `# ${capitalised(oneLine(note))}.\n`).join('');

/** Short lists go on one line. */
function yamlOf(value: unknown): string {
  return toYaml(value).replace(
    /^( *)(\w+):\n((?:\1 {2}- "[^\n]{0,30}"\n){1,6})(?!\1 {2})/gm,
    (_, indent: string, key: string, items: string) => {
      const values = items
        .trim()
        .split('\n')
        .map((item) => item.trim().slice(2));
      return `${indent}${key}: [${values.join(', ')}]\n`;
    },
  );
}

function listText(
  key: string,
  entries: readonly Entry[] = [],
  anchorOf?: (entry: Entry) => string | undefined,
): string {
  const items = entries.map((entry) => {
    const anchor = anchorOf?.(entry);
    return comments(entry.notes) + yamlOf([entry.keys]) + (anchor ? `  <<: *${anchor}\n` : '');
  });
  return items.length > 0 ? `${key}:\n${indented(items.join('\n'))}` : '';
}

function without(keys: Keys | null, names: readonly string[]): Keys {
  return Object.fromEntries(
    Object.entries(keys ?? {}).filter(([name, value]) => value !== undefined && !names.includes(name)),
  );
}

/** Turns the most common value of each timing key into a default in the `scheduler` or `notifier` section. */
function withDefaults(plan: ImportPlan): ImportPlan {
  const settings = { scheduler: { ...plan.settings?.scheduler }, notifier: { ...plan.settings?.notifier } };
  let { targets } = plan;
  const share = (key: string, isShared: (keys: Keys) => boolean): void => {
    targets = targets.map((entry) =>
      entry.keys && isShared(entry.keys) ? { ...entry, keys: without(entry.keys, [key]) } : entry,
    );
  };
  const valuesOf = (key: string): unknown[] => targets.flatMap(({ keys }) => keys?.[key] ?? []);
  const mostCommon = (key: string): unknown =>
    [...groupBy(valuesOf(key), String).values()].sort((a, b) => b.length - a.length)[0]?.[0];

  // A recheck is capped at its target's interval. So if every target rechecks at its interval, the longest value works
  // for all of them.
  const isAtInterval = targets.every(({ keys }) => keys?.recheck === keys?.interval);
  const lengthOf = (value: unknown): number => parseDuration(String(value)) ?? 0;
  const recheck = isAtInterval
    ? valuesOf('recheck').sort((a, b) => lengthOf(b) - lengthOf(a))[0]
    : mostCommon('recheck');
  settings.scheduler.recheck = recheck;
  share('recheck', (keys) => isAtInterval || keys.recheck === recheck);
  for (const [key, section, name] of DEFAULTS) {
    const common = (settings[section][name] = mostCommon(key));
    share(key, (keys) => keys[key] === common);
  }
  return { ...plan, targets, settings: { ...plan.settings, ...settings } };
}

/** The targets, with an anchor ahead of them for each set of keys that several have. */
function targetsText(targets: readonly Entry[]): string {
  const sharedOf = ({ keys }: Entry): Keys => without(keys, OWN_KEYS);
  const groups = [...groupBy(targets, (entry) => JSON.stringify(sharedOf(entry))).values()].filter(
    (group) => group.length >= MIN_SHARED && Object.keys(sharedOf(group[0])).length >= MIN_SHARED,
  );
  const anchors = new Map(
    groups.flatMap((group, index) => group.map((entry) => [entry.label, `shared-${index + 1}`] as const)),
  );
  const shortened = targets.map((entry) =>
    anchors.has(entry.label) ? { ...entry, keys: without(entry.keys, Object.keys(sharedOf(entry))) } : entry,
  );
  return [
    ...groups.map(
      ([first], index) => `x-shared-${index + 1}: &shared-${index + 1}\n${indented(yamlOf(sharedOf(first)))}`,
    ),
    listText('targets', shortened, ({ label }) => anchors.get(label)) || 'targets: []\n',
  ].join('\n');
}

function sectionText(key: string, keys: Keys | undefined, more = ''): string {
  const given = optionalMap(keys);
  return given || more ? `${key}:\n${indented((given ? yamlOf(given) : '') + more)}` : '';
}

/** A whole config, with fresh admin credentials. Each of the plan's entries must have keys. */
export function newConfigText(written: ImportPlan): string {
  const { settings = {}, notes = [], targets, channels, maintenance, pages } = withDefaults(written);
  const parts = [
    schemaComment() +
      (notes.length > 0
        ? `#\n# What differs from the tool that this was imported from:\n${comments(notes)}`
        : ''),
    sectionText('server', { listen: '127.0.0.1:8088', ...optionalMap(settings.server), admin: newAdmin() }),
    sectionText('page', settings.page),
    listText('pages', pages),
    sectionText('scheduler', settings.scheduler),
    sectionText('notifier', settings.notifier, listText('channels', channels)),
    listText('maintenance', maintenance),
    targetsText(targets),
  ];
  return withVariableNames(parts.filter(Boolean).join('\n'));
}

/** Entries to add to an existing config. They do not rely on that config's defaults. */
export function additionsText({ settings, targets, channels, maintenance, pages }: ImportPlan): string {
  const smtp = channels?.some(({ keys }) => keys?.type === 'email') ? settings?.notifier?.smtp : undefined;
  const { basic_auth } = targets.length > 0 ? (settings?.server ?? {}) : {};
  const canary = targets.find(({ name }) => name === settings?.scheduler?.canary)?.name;
  const parts = [
    sectionText('server', { basic_auth }),
    sectionText('scheduler', { canary }),
    listText('pages', pages),
    sectionText('notifier', { smtp }, listText('channels', channels)),
    listText('maintenance', maintenance),
    listText('targets', targets),
  ];
  return withVariableNames(parts.join(''));
}
