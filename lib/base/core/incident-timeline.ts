// An incident's timeline: what people wrote and what the checks found, in order of time. The incident's state, the
// page, the feeds and the mail all follow from it. Nothing here has side effects.
import { MINUTE_MS } from './duration';
import { checkEvents, type CheckEvent, type OutageRecord } from './incident-events';
import { isFailure } from './levels';
import { closesIncident, type IncidentStatus, type UpdateStatus } from './types';

/** Events of one kind this close together make one entry. */
const SAME_ENTRY_MS = MINUTE_MS;
const MAX_FAILING_NAMED = 6;
/** Stands for the incident as a whole, in an update that is about no service. No target has this key. */
const NO_SERVICE = 0;

export interface UpdateRecord {
  id: number;
  at: number;
  createdAt: number;
  status: IncidentStatus;
  /** An update keeps the incident open for these services, until a resolving update names them too. */
  targetKeys: number[];
}

export interface Entry<Update = UpdateRecord> {
  /** `over` is an end that a person gave as a time, without a message. */
  kind: CheckEvent['kind'] | 'update' | 'over';
  at: number;
  /** When the entry became known. A feed's reader cannot have seen it before then. */
  knownAt: number;
  status: UpdateStatus;
  targetKeys: number[];
  /** The services whose checks are failing after this entry. Empty if there are too many to name. */
  failingKeys: number[];
  /** Those of `failingKeys` that keep going up and down, and so may be passing at this moment. */
  unsteadyKeys: number[];
  /** This entry opened or ended the incident. */
  isTurn: boolean;
  update?: Update;
}

export interface IncidentTimeline<Update = UpdateRecord> {
  /** Oldest first. */
  entries: Entry<Update>[];
  resolvedAt: number | null;
  status: IncidentStatus | 'closed';
  /** The services for which only a person can end the incident. */
  heldKeys: ReadonlySet<number>;
  /** The services that keep the incident open because they are failing, or have relapsed and are not yet steady. */
  unsettledKeys: ReadonlySet<number>;
}

/** An incident's state after the entries so far. */
class IncidentState {
  readonly held = new Set<number>();
  /** By run: the latest event of each service that is failing or watched. */
  private readonly unsettled = new Map<number, CheckEvent>();
  /** As `unsettled`, for failures that a person has marked resolved. These count again if the incident is reopened. */
  private readonly overruled = new Map<number, CheckEvent>();
  /** How many runs of each service are failing. A service can be both degraded and down. */
  private readonly failing = new Map<number, number>();
  /** Services whose checks stopped before a recovery. */
  private readonly unrecovered = new Set<number>();

  get isOpen(): boolean {
    return this.held.size + this.unsettled.size > 0;
  }

  get isFailing(): boolean {
    return this.failing.size > 0;
  }

  get unsettledKeys(): Set<number> {
    return new Set([...this.unsettled.values()].map(({ targetKey }) => targetKey));
  }

  get failingKeys(): number[] {
    return this.failing.size > MAX_FAILING_NAMED ? [] : [...this.failing.keys()];
  }

  get unsteadyKeys(): number[] {
    const keys = this.failingKeys;
    const events = keys.length > 0 ? [...this.unsettled.values()] : [];
    const failsSteadily = (key: number): boolean =>
      events.some(
        ({ targetKey, leaves, isUnsteady }) => targetKey === key && leaves === 'failing' && !isUnsteady,
      );
    return keys.filter((key) => !failsSteadily(key));
  }

  applyUpdate({ status, targetKeys }: UpdateRecord): UpdateStatus {
    const keys = new Set(targetKeys.length > 0 ? targetKeys : [NO_SERVICE]);
    const closes = closesIncident(status);
    for (const event of [...(closes ? this.unsettled : this.overruled).values()]) {
      if (!keys.has(event.targetKey)) continue;
      this.forget(event.run);
      if (closes) this.overruled.set(event.run, event);
      else this.remember(event);
    }
    if (!closes) {
      for (const key of keys) this.held.add(key);
      return status;
    }
    for (const key of [...keys, NO_SERVICE]) this.held.delete(key);
    return this.isOpen ? 'partly_resolved' : status;
  }

  /** Undefined for an event that changes nothing that the page has said. */
  applyCheck(event: CheckEvent): Pick<Entry, 'kind' | 'status'> | undefined {
    const { kind, targetKey, run, leaves } = event;
    const wasOverruled = this.overruled.has(run);
    this.forget(run);
    if (wasOverruled && leaves !== 'failing') return undefined;
    if (leaves !== 'over') this.remember(event);
    if (kind === 'pause' || kind === 'removal') this.unrecovered.add(targetKey);
    else this.unrecovered.delete(targetKey);

    if (leaves === 'failing') return { kind, status: 'detected' };
    if (this.failing.has(targetKey))
      return isFailure(event.impact) ? { kind: 'degraded', status: 'update' } : undefined;
    if (!this.isOpen) return { kind, status: this.unrecovered.size > 0 ? 'closed' : 'resolved' };
    if (kind !== 'recovery') return { kind, status: 'update' };
    return { kind, status: this.isFailing ? 'partly_resolved' : 'recovered' };
  }

  private remember(event: CheckEvent): void {
    this.unsettled.set(event.run, event);
    this.countFailure(event, 1);
  }

  private forget(run: number): void {
    const event = this.unsettled.get(run);
    if (event) this.countFailure(event, -1);
    this.unsettled.delete(run);
    this.overruled.delete(run);
  }

  private countFailure({ targetKey, leaves }: CheckEvent, step: number): void {
    if (leaves !== 'failing') return;
    const count = (this.failing.get(targetKey) ?? 0) + step;
    if (count > 0) this.failing.set(targetKey, count);
    else this.failing.delete(targetKey);
  }
}

export function endsIncident(status: UpdateStatus): status is 'resolved' | 'postmortem' | 'closed' {
  return status === 'closed' || status === 'resolved' || status === 'postmortem';
}

function append<Update>(entries: Entry<Update>[], entry: Entry<Update>): void {
  const last = entries.at(-1);
  if (entry.update || last?.kind !== entry.kind || entry.at - last.at > SAME_ENTRY_MS)
    return void entries.push(entry);
  last.targetKeys.push(...entry.targetKeys);
  last.status = entry.status;
  last.failingKeys = entry.failingKeys;
  last.unsteadyKeys = entry.unsteadyKeys;
  last.knownAt = Math.max(last.knownAt, entry.knownAt);
  last.isTurn ||= entry.isTurn;
  if (endsIncident(entry.status)) last.at = entry.at;
}

/** The status of the last update that a person posted, unless that was "monitoring" and a service has failed since. */
function openStatus(entries: readonly Entry[], state: IncidentState): IncidentStatus {
  const index = entries.findLastIndex(({ update }) => update && !closesIncident(update.status));
  const postedStatus = state.held.size > 0 ? entries[index]?.update?.status : undefined;
  if (!postedStatus) return state.isFailing ? 'investigating' : 'monitoring';
  const hasRelapsed = state.isFailing && entries.slice(index).some(({ status }) => status === 'detected');
  return postedStatus === 'monitoring' && hasRelapsed ? 'investigating' : postedStatus;
}

/** Makes the entries agree with an end that a person gave. What the checks saw after it stays on the bars. */
function endAt<Update>(entries: Entry<Update>[], at: number): Entry<Update>[] {
  const kept = entries.filter((entry) => entry.update || entry.at <= at);
  const last = kept.at(-1);
  if (last && endsIncident(last.status) && last.at >= at) return kept;
  const over = { at: Math.max(at, last?.at ?? at), knownAt: entries.at(-1)?.knownAt ?? at };
  return [
    ...kept,
    {
      ...over,
      kind: 'over',
      status: 'resolved',
      targetKeys: [],
      failingKeys: [],
      unsteadyKeys: [],
      isTurn: true,
    },
  ];
}

export interface TimelineRecords<Update> {
  /** In order of time, without false alarms. */
  outages: readonly OutageRecord[];
  /** In order of time. */
  updates: readonly Update[];
  statedEnd: number | null;
}

export function timelineOf<Update extends UpdateRecord>(
  { outages, updates, statedEnd }: TimelineRecords<Update>,
  now: number,
): IncidentTimeline<Update> {
  const updateTimes = updates.map(({ at }) => at);
  const steps = [...updates, ...checkEvents(outages, updateTimes, now)].sort((a, b) => a.at - b.at);
  const state = new IncidentState();
  let entries: Entry<Update>[] = [];
  let resolvedAt: number | null = null;
  for (const step of steps) {
    const wasOpen = state.isOpen;
    const fields =
      'run' in step
        ? { ...state.applyCheck(step), knownAt: step.knownAt, targetKeys: [step.targetKey] }
        : {
            kind: 'update' as const,
            status: state.applyUpdate(step),
            knownAt: step.createdAt,
            targetKeys: step.targetKeys,
            update: step,
          };
    const { kind, status } = fields;
    if (!kind || !status) continue;
    const isTurn = state.isOpen !== wasOpen || entries.length === 0;
    const { failingKeys, unsteadyKeys } = state;
    append(entries, { ...fields, kind, status, at: step.at, failingKeys, unsteadyKeys, isTurn });
    if (isTurn) resolvedAt = state.isOpen ? null : step.at;
  }

  if (statedEnd !== null) {
    entries = endAt(entries, statedEnd);
    resolvedAt = statedEnd;
  }
  const last = entries.at(-1)?.status ?? 'resolved';
  if (resolvedAt !== null) {
    const status = endsIncident(last) ? last : 'resolved';
    return { entries, resolvedAt, status, heldKeys: new Set(), unsettledKeys: new Set() };
  }
  const { held: heldKeys, unsettledKeys } = state;
  return { entries, resolvedAt, status: openStatus(entries, state), heldKeys, unsettledKeys };
}
