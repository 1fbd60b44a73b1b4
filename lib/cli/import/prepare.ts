// What an import is going to do, worked out before anything is written.
import { existsSync } from 'node:fs';
import { closest } from '@/lib/base/fields/suggest';
import type { Config, Target } from '@/lib/data/config/config';
import { loadConfig, parseConfig } from '@/lib/data/config/load';
import { configuredChannels } from '@/lib/data/config/sections/notifier';
import { readSource } from '@/lib/data/config/source';
import { additionsText, newConfigText, samplesIn, withSamples, withVariableNames } from './config-text';
import { VARIABLE, type ImportPlan, type Entry, type Records } from './import-plan';
import { goSeries } from './go-statuspage';
import type { Series } from './past';
import type { SourceDatabase } from './source';
import { validated } from './validation';

export interface PreparedImport {
  /** The config including the targets that are yet to be added, with sample values in place of variables. */
  config: Config;
  pairs: [Target, Series][];
  records?: Records | undefined;
  /** The text of the config file, if there is none yet. */
  newConfig?: string | undefined;
  /** Parts of a config, as YAML, that the operator has to add. */
  toAdd?: string | undefined;
  /** The passwords and tokens in `newConfig` or `toAdd`. */
  secrets?: string[];
  /** Files to write beside the config, by name. */
  files?: Record<string, string> | undefined;
  /** The variables that the new parts need, and that are not set now. */
  unsetVariables?: string[];
  changed: string[];
  leftOut: string[];
}

/**
 * Matches each history to a target by name, or else by id, which is where a renamed target keeps its old name. A target
 * gets at most one history.
 */
function pair<Named extends { name: string }>(
  targets: readonly Target[],
  all: readonly Named[],
): Map<Named, Target> {
  const pairs = new Map<Named, Target>();
  const free = new Set(targets);
  for (const key of ['name', 'id'] as const) {
    const byKey = new Map([...free].map((target) => [target[key], target]));
    for (const series of all) {
      const target = byKey.get(series.name.trim().normalize());
      if (target && !pairs.has(series) && free.delete(target)) pairs.set(series, target);
    }
  }
  return pairs;
}

function inConfigOrder({ targets }: Config, pairs: Iterable<[Series, Target]>): PreparedImport['pairs'] {
  const byTarget = new Map([...pairs].map(([series, target]) => [target, series]));
  return targets.flatMap((target): PreparedImport['pairs'] => {
    const series = byTarget.get(target);
    return series ? [[target, series]] : [];
  });
}

export function prepareGoImport(source: SourceDatabase, file: string): PreparedImport {
  const all = goSeries(source);
  const config = loadConfig(file);
  const pairs = pair(config.targets, all);
  const leftOut = all
    .filter((series) => !pairs.has(series))
    .map(({ name }) => {
      const guess = closest(
        name,
        config.targets.map((target) => target.name),
      );
      const fix = guess ? `If it is "${guess}", give that target this id` : 'Add one';
      return `"${name}": no target in the config has this name. ${fix}, and import again`;
    });
  return { config, pairs: inConfigOrder(config, pairs), changed: [], leftOut };
}

const LISTS = ['targets', 'channels', 'maintenance', 'pages'] as const;

function filtered(
  plan: ImportPlan,
  keep: (entry: Entry, list: (typeof LISTS)[number]) => boolean,
): ImportPlan {
  return {
    ...plan,
    ...Object.fromEntries(
      LISTS.map((list) => [list, (plan[list] as Entry[] | undefined)?.filter((entry) => keep(entry, list))]),
    ),
  };
}

function notesOf(plan: ImportPlan, isImported: boolean): string[] {
  const entries = LISTS.flatMap((list): Entry[] => plan[list] ?? []).filter(
    ({ keys }) => (keys !== null) === isImported,
  );
  return entries.flatMap(({ label, notes }) => notes.map((note) => `${label}: ${note}`));
}

/** The plan without the entries that the config already has. */
function missingFrom(config: Config, plan: ImportPlan): ImportPlan {
  const present = new Set<Entry>(pair(config.targets, plan.targets).keys());
  const channels = [...configuredChannels(config.notifier), ...config.subscribers.channels];
  const isPresent = {
    targets: (entry: Entry) => present.has(entry) || config.targets.some(({ id }) => id === entry.keys?.id),
    channels: ({ keys }: Entry) => channels.some(({ name }) => name === keys?.name),
    maintenance: ({ keys }: Entry) =>
      config.maintenance.some(
        ({ title, schedule, starts_at }) =>
          title === keys?.title && schedule === keys.schedule && starts_at === keys.starts_at,
      ),
    pages: ({ keys }: Entry) => config.pages.some(({ id }) => id === keys?.id),
  };
  return filtered(plan, (entry, list) => !isPresent[list](entry));
}

/** An earlier import may have written the config, with variables that this shell lacks. Such variables get samples. */
function loadExisting(file: string, plan: ImportPlan): Config {
  const environment = { ...samplesIn(plan), ...process.env };
  return parseConfig(readSource(file), file, { environment });
}

export function prepareImport(written: ImportPlan, file: string): PreparedImport {
  const validPlan = validated(written);
  const existing = existsSync(file) ? loadExisting(file, validPlan) : undefined;
  const missing = existing ? missingFrom(existing, validPlan) : validPlan;
  const isImported = ({ keys }: Entry): boolean => keys !== null;
  const imported = filtered(missing, isImported);
  const generatedConfig = parseConfig(
    newConfigText(withSamples(filtered(validPlan, isImported)) as ImportPlan),
    file,
  );
  const added = [...pair(generatedConfig.targets, imported.targets).values()];
  const config = existing ? { ...existing, targets: [...existing.targets, ...added] } : generatedConfig;
  const text = existing ? additionsText(imported) : newConfigText(imported);
  const series = validPlan.targets.flatMap(({ name, history }) => (history ? { name, read: history } : []));
  const { incidents = [], windows = [], subscribers = [] } = validPlan;
  const variables = [...JSON.stringify(imported).matchAll(VARIABLE)].map(([, name = '']) => name);
  return {
    config,
    pairs: inConfigOrder(config, pair(config.targets, series)),
    records: { incidents, windows, subscribers },
    ...(existing ? { toAdd: text || undefined } : { newConfig: text }),
    secrets: [generatedConfig, ...generatedConfig.targets, ...generatedConfig.notifier.channels].flatMap(
      ({ secrets }) => secrets,
    ),
    files: Object.fromEntries(Object.entries(validPlan.files ?? {}).filter(([name]) => text.includes(name))),
    unsetVariables: [...new Set(variables)].filter(
      (name) => process.env[name] === undefined && text.includes(`\${${name}}`),
    ),
    changed: [
      ...notesOf(missing, true),
      ...(text ? (validPlan.notes ?? []).map((note) => `All: ${note}`) : []),
    ].map(withVariableNames),
    leftOut: [...notesOf(missing, false), ...(validPlan.leftOut ?? [])].map(withVariableNames),
  };
}
