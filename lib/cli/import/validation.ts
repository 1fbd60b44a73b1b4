// Leaves out of a plan what the config would refuse, and says why.
import { OperatorError } from '@/lib/base/core/errors';
import { parseConfig } from '@/lib/data/config/load';
import { toYaml } from '@/lib/data/config/starter';
import { withSamples } from './config-text';
import { asList, asMap, type ImportPlan, type Entry, type Keys } from './import-plan';

function problemIn(config: Keys): string | undefined {
  try {
    parseConfig(toYaml(withSamples(config)), 'import', { environment: {} });
    return undefined;
  } catch (error) {
    if (!(error instanceof OperatorError)) throw error;
    return error.message.replaceAll(/^\S+ (\S*?\]\.)?/gm, 'its ').replace(/\.$/, '');
  }
}

function checked<Each extends Entry>(entries: Each[] = [], configOf: (keys: Keys) => Keys): Each[] {
  return entries.map((entry) => {
    const problem = entry.keys && problemIn(configOf(entry.keys));
    return problem ? { ...entry, keys: null, notes: [problem] } : entry;
  });
}

/** Removes references to items that are not imported from the list at `key`. */
function pruned<Each extends Entry>(entry: Each, key: string, known: ReadonlySet<unknown>): Each {
  const list = entry.keys?.[key];
  if (!Array.isArray(list) || list.every((each) => known.has(each))) return entry;
  const gone = list.filter((each) => !known.has(each)).join(', ');
  return {
    ...entry,
    keys: { ...entry.keys, [key]: list.filter((each) => known.has(each)) },
    notes: [...entry.notes, `${gone} is not brought, and so is left out of its ${key}`],
  };
}

export function validated(plan: ImportPlan): ImportPlan {
  const leftOut = [...(plan.leftOut ?? [])];
  const settings: NonNullable<ImportPlan['settings']> = {};
  for (const section of ['server', 'page', 'notifier'] as const) {
    const entries = Object.entries(plan.settings?.[section] ?? {}).filter(([key, value]) => {
      // Never drop `basic_auth`, which protects the page. `show` names targets, so it is checked with them below.
      const problem =
        value !== undefined &&
        key !== 'basic_auth' &&
        key !== 'show' &&
        problemIn({ [section]: { [key]: value } });
      if (problem) leftOut.push(`A setting: ${problem}`);
      return !problem;
    });
    settings[section] = Object.fromEntries(entries);
  }
  const channels = checked(plan.channels, (keys) => ({
    notifier: { smtp: settings.notifier?.smtp, channels: [keys] },
  }));
  const channelNames = new Set(channels.map(({ keys }) => keys?.name));
  const targets = checked(plan.targets, (keys) => ({ targets: [{ ...keys, notify: undefined }] })).map(
    (entry) => pruned(entry, 'notify', channelNames),
  );
  const ids = new Set(targets.map(({ keys }) => keys?.id ?? keys?.name));
  const maintenance = checked(plan.maintenance, (keys) => ({
    maintenance: [{ ...keys, targets: undefined }],
  }))
    .map((entry) => pruned(entry, 'targets', ids))
    .map((entry) =>
      entry.keys?.targets && asList(entry.keys.targets).length === 0
        ? { ...entry, keys: null, notes: ['none of its targets is brought'] }
        : entry,
    );
  const shown = (show: unknown): unknown[] => asList(asMap(show).targets).filter((id) => ids.has(id));
  const pages = checked(plan.pages, (keys) => ({ pages: [{ ...keys, show: undefined }] })).map(
    (entry): Entry => {
      if (!entry.keys) return entry;
      const own = shown(entry.keys.show);
      return own.length > 0
        ? { ...entry, keys: { ...entry.keys, show: { targets: own } } }
        : { ...entry, keys: null, notes: ['it would show nothing'] };
    },
  );
  const own = shown(settings.page?.show);
  settings.page = { ...settings.page, show: own.length > 0 ? { targets: own } : undefined };
  const { canary } = plan.settings?.scheduler ?? {};
  settings.scheduler = { canary: ids.has(canary) ? canary : undefined };
  return { ...plan, settings, channels, targets, maintenance, pages, leftOut };
}
