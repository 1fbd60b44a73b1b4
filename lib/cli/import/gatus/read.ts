// A Gatus config, and its database if there is one, as an import plan.
import { DAY_MS, HOUR_MS, MINUTE_MS, SECOND_MS, writeDuration } from '@/lib/base/core/duration';
import { groupBy } from '@/lib/base/core/lists';
import {
  asList,
  asMap,
  asText,
  nameGiver,
  optionalMap,
  optionalText,
  targetEntry,
  type AddNote,
  type ImportPlan,
  type Entry,
  type Keys,
  type TargetEntry,
} from '@/lib/cli/import/import-plan';
import { textOf, type SourceDatabase } from '@/lib/cli/import/source';
import { refusal } from '@/lib/cli/import/yaml-file';
import { Alerts } from './alerts';
import { checkKeys } from './check';
import { Conditions } from './expectations';
import { assertGatusDatabase, gatusHistory } from './history';
import { maintenanceEntry, siteOf } from './site';
import { flowKeys } from './suite';
import { durationOf, flagOf, keyOf, readGatusConfig, resolved } from './values';

const KINDS = ['endpoints', 'external-endpoints', 'suites'] as const;
const CANARY = 'Uplink';
const WITHOUT_HEARTBEAT_MS = 365 * DAY_MS;

const DIFFERENCES = [
  'a DOWN is always followed by a RECOVERY, at the first check that passes',
  'requests have the User-Agent "statuspage", and follow up to 20 redirects',
  'the intermediate certificates count for cert_down too, and a NOTICE comes before a certificate ends',
  'a slash counts in a pattern, and a length is in characters and not bytes',
  'a DNS check needs at least one record, and any of them may be the expected one',
];

interface Item {
  kind: (typeof KINDS)[number];
  written: Keys;
  group: string;
  /** The name in Gatus, which need not be unique. */
  name: string;
}

/** Timing as in Gatus: the first failure counts, and does not make the next check come sooner. */
function timing(intervalMs: number, timeoutMs: number, note: AddNote): Keys {
  if (intervalMs < SECOND_MS) note('it is checked once a second, which is the most that we do');
  const interval = writeDuration(Math.max(intervalMs, SECOND_MS));
  return {
    interval,
    recheck: interval,
    timeout: writeDuration(Math.min(timeoutMs, HOUR_MS)),
    down_after_failures: 1,
  };
}

function intervalOf({ kind, written }: Item, note: AddNote): number {
  if (kind === 'external-endpoints') return durationOf(asMap(written.heartbeat).interval, note, 0);
  return durationOf(written.interval, note, kind === 'suites' ? 10 * MINUTE_MS : MINUTE_MS);
}

function domainKeys(endpoint: Keys, conditions: Conditions): Keys {
  const host = asText(endpoint.url).replace(/^\w+:\/\/([^/]*@)?|[:/?].*$/g, '');
  return { type: 'domain', host, down_within: conditions.atLeast('DOMAIN_EXPIRATION') };
}

/** `addDomain` is given the keys of a second target, for an endpoint that also watches its domain. */
function keysOf(item: Item, alerts: Alerts, note: AddNote, addDomain: (keys: Keys) => void): Keys {
  const { kind, written, group } = item;
  const intervalMs = intervalOf(item, note);
  const ownAlerts = [written, ...(kind === 'suites' ? asList(written.endpoints) : [])].flatMap((each) =>
    asList(asMap(each).alerts),
  );
  const alerting = (): Keys => alerts.keysFor(ownAlerts, group, intervalMs, note);
  if (kind === 'suites')
    return {
      ...flowKeys(written, note),
      ...timing(intervalMs, durationOf(written.timeout, note, 5 * MINUTE_MS), note),
      ...alerting(),
    };
  if (kind === 'external-endpoints') {
    if (intervalMs === 0)
      note(
        'it had no heartbeat, so its last result stands for up to a year, and its first failure alerts. Set max_silence to notice a job that has stopped',
      );
    return {
      type: 'checkin',
      gatus_token: written.token,
      max_silence: writeDuration(intervalMs || WITHOUT_HEARTBEAT_MS),
      ...alerting(),
    };
  }
  const conditions = new Conditions(written.conditions, note);
  const common = (): Keys => ({
    ...timing(intervalMs, durationOf(asMap(written.client).timeout, note, 10 * SECOND_MS), note),
    ...alerting(),
  });
  if (conditions.has('DOMAIN_EXPIRATION')) {
    note('its domain is looked up by RDAP only, and not by WHOIS');
    if (conditions.areOnly('DOMAIN_EXPIRATION')) return { ...domainKeys(written, conditions), ...common() };
    note('its domain is watched by a target of its own');
    addDomain({ ...domainKeys(written, conditions), ...common(), interval: '1d', recheck: '1d' });
  }
  const keys = { ...checkKeys(written, conditions, note), down_after: conditions.atMost('RESPONSE_TIME') };
  conditions.finish();
  return { ...keys, ...common() };
}

function canaryOf(config: Keys): TargetEntry | undefined {
  const { target, interval } = asMap(asMap(config.connectivity).checker);
  if (!target) return undefined;
  return targetEntry(CANARY, (note) => ({
    type: 'tcp',
    addr: target,
    public: false,
    ...timing(durationOf(interval, note, MINUTE_MS), 5 * SECOND_MS, note),
  }));
}

export function readGatus(path: string, database?: SourceDatabase): ImportPlan {
  const config = readGatusConfig(path);
  const items = KINDS.flatMap((kind) =>
    asList(config[kind])
      .map(asMap)
      .map((written): Item => {
        const textAt = (key: string): string =>
          (resolved(written[key]) ?? asText(written[key]).replace(/[\uE000\uE001]/g, '')).trim();
        return { kind, written, group: textAt('group'), name: textAt('name') || 'Unnamed' };
      }),
  );
  if (!items.some(({ kind, written }) => written.conditions ?? (kind !== 'endpoints' || undefined)))
    throw refusal(path, 'it is no config of Gatus, which has endpoints with conditions');
  if (database) assertGatusDatabase(database);
  const stored = new Map(
    database?.table('endpoints').map((row) => [textOf(row.endpoint_key), row.endpoint_id]),
  );
  const alerts = new Alerts(asMap(config.alerting));
  const uniqueName = nameGiver();
  const uniqueId = nameGiver((id, count) => `${id}-${count}`);
  const canary = canaryOf(config);
  if (canary) uniqueName(CANARY);
  const byName = groupBy(items, ({ name }) => name);
  const maintenance: Entry[] = [maintenanceEntry(asMap(config.maintenance))].flat();

  const targets = items.flatMap((item) => {
    const { kind, written, group } = item;
    const isRepeated = (byName.get(item.name)?.length ?? 0) > 1;
    const name = uniqueName(isRepeated && group ? `${item.name} (${group})` : item.name);
    const key = keyOf(group, item.name);
    // An external endpoint keeps Gatus's key as its id, because jobs post their results to that key.
    const id = isRepeated || kind === 'external-endpoints' ? uniqueId(key) : undefined;
    const storedId = stored.get(key);
    stored.delete(key);
    const further: TargetEntry[] = [];
    const entry = targetEntry(
      name,
      (note) => {
        const own = { id, group: optionalText(group), tags: optionalMap(written['extra-labels']) };
        const isOff = !flagOf(written.enabled, note, true);
        const addDomain = (keys: Keys): void =>
          void further.push(
            targetEntry(uniqueName(`${name} domain`), () => ({
              group: own.group,
              ...keys,
              paused: isOff || undefined,
            })),
          );
        const keys = keysOf(item, alerts, note, addDomain);
        maintenance.push(
          ...asList(written['maintenance-windows']).flatMap((window) =>
            maintenanceEntry(asMap(window), id ?? name),
          ),
        );
        return { ...own, ...keys, paused: isOff || keys.paused };
      },
      database && storedId !== undefined
        ? () => gatusHistory(database, storedId, intervalOf(item, () => undefined) || HOUR_MS)
        : undefined,
    );
    return [entry, ...further];
  });

  const notes = [...DIFFERENCES];
  const { server, page, files = {}, leftOut } = siteOf(config, (difference) => notes.push(difference));
  if (!database && asMap(config.storage).type === 'sqlite')
    leftOut.push('The history: name its SQLite file with --history');
  if (asMap(config.storage).type === 'postgres')
    leftOut.push("The history: we read only Gatus's SQLite file, not PostgreSQL");
  return {
    targets: canary ? [...targets, canary] : targets,
    channels: alerts.channels,
    maintenance,
    settings: { server, page, scheduler: { canary: canary && CANARY }, notifier: { smtp: alerts.smtp() } },
    files,
    notes,
    leftOut: [
      ...alerts.unused().map((type) => `The provider "${type}": no endpoint sends alerts to it`),
      ...[...stored.keys()].map((key) => `The history of "${key}": the config has no such endpoint`),
      ...leftOut,
    ],
  };
}
