// What is valid in a config, and yet probably not what was meant.
import { checkers } from '@/checkers/registry';
import { channelTypes } from '@/lib/channels/registry';
import type { Config } from './config';
import { isMapping, type Report } from './fields/section';
import { keyPath } from './issues';
import { pagesOf } from './pages';
import type { Problem } from './problems';
import type { Tree } from './yaml-tree';

const MAX_WARNINGS = 100;

/** What a blank key comes to, by its path. An empty text, as an unset variable leaves, counts for these too. */
const ASSUMED: [path: RegExp, assumed: string][] = [
  [/^targets\.public$/, 'the target is public. Write true or false'],
  [/^targets\.critical$/, 'the target is critical. Write true or false'],
  [/^targets\.paused$/, 'the target is not paused. Write true or false'],
  [/^targets\.notify$/, 'every channel gets its alerts. For none, write "notify: []"'],
  [/^targets\.locations$/, 'it is checked from this machine only'],
  [/^targets\.depends_on$/, 'it depends on nothing'],
  [/^targets\.(expect|expect_body|expect_json|expect_text|expect_url|reject_body)$/, 'nothing is compared'],
  [/^pages\.access$/, 'the page is public'],
  [/^pages?\.show$/, 'the page shows every target that it may'],
  [/^maintenance\.targets$/, 'the window covers all targets. Name some, or leave the key out'],
  [/^notifier\.smtp\.to$/, 'no alert is mailed to anybody. Name an address, or leave the key out'],
];
/** These count only when nothing at all is written: an empty text is how they are turned off. */
const ASSUMED_OF_NULL: typeof ASSUMED = [
  [/^server\.basic_auth(\.|$)/, 'the site needs no login'],
  [/^targets$/, 'nothing is checked. For that, write "targets: []"'],
  [/./, 'it counts as not set, and its default applies'],
];

/** Maps whose keys are the operator's own, and where null may be a value. */
const FREE_MAPS = new Set(['expect_json', 'where', 'expect', 'expect_text', 'headers', 'tags', 'texts']);

function* blankKeys(value: unknown, path: (string | number)[]): Generator<[PropertyKey[], string]> {
  if (Array.isArray(value)) {
    for (const [index, item] of value.entries())
      if (isMapping(item)) yield* blankKeys(item, [...path, index]);
  } else if (isMapping(value)) {
    if (FREE_MAPS.has(String(path.at(-1)))) return;
    for (const [key, item] of Object.entries(value))
      if (typeof item !== 'string' || !item.trim()) yield* blankKeys(item, [...path, key]);
  } else {
    const keys = path.filter((step) => typeof step === 'string').join('.');
    const [, assumed] =
      [...ASSUMED, ...(value === null ? ASSUMED_OF_NULL : [])].find(([at]) => at.test(keys)) ?? [];
    // `notify: ""` is a list with nothing in it.
    const isNone = keys === 'targets.notify' && value !== null;
    if (assumed) yield [path, `is blank, so ${isNone ? 'no channel gets its alerts' : assumed}.`];
  }
}

export function findWarnings(written: unknown, config: Config, tree: Tree): Problem[] {
  const warnings: Problem[] = [];
  const warn = (path: PropertyKey[], message: string): void => {
    if (warnings.length < MAX_WARNINGS)
      warnings.push({ offset: tree.locate(path).key, message: `${keyPath(path)}: ${message}` });
  };
  const under =
    (...path: PropertyKey[]): Report =>
    (key, message) =>
      warn([...path, key], message);
  for (const [path, message] of blankKeys(written, [])) warn(path, message);
  for (const [index, { type, options }] of config.targets.entries())
    checkers[type].warn?.(options, under('targets', index));
  for (const [index, { type, options }] of config.notifier.channels.entries())
    channelTypes[type].warn?.(options, under('notifier', 'channels', index));
  for (const [index, { config: own }] of pagesOf(config).entries()) {
    const path = [...(index === 0 ? ['page'] : ['pages', index - 1]), 'show'];
    const { groups = [], tags = {} } = own.page.show ?? {};
    for (const group of groups.filter((name) => !own.targets.some((target) => target.group === name)))
      warn([...path, 'groups'], `no target that this page may show is in the group "${group}".`);
    for (const [name, values] of Object.entries(tags))
      if (!own.targets.some((target) => values.some((value) => target.tags[name] === value)))
        warn([...path, 'tags', name], 'no target that this page may show has this tag.');
  }
  return warnings;
}
