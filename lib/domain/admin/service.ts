import { ApiError } from '@/lib/base/core/errors';
import type { Log } from '@/lib/base/core/log';
import { assertRole, type Role } from '@/lib/base/core/roles';
import { composed, oneLine } from '@/lib/base/core/text';
import type { ConfigRejection } from '@/lib/base/core/types';
import type { Target } from '@/lib/data/config/config';
import { noSuchTarget } from '@/lib/data/config/target-names';
import type { ConfigWatcher } from '@/lib/data/config/watch';
import type { AuditRow } from '@/lib/data/store/admin';
import { advanceIds } from '@/lib/data/store/ids';
import type { Store } from '@/lib/data/store/store';
import type { TargetRow } from '@/lib/data/store/targets';
import type { TxContext } from '@/lib/data/store/tx-context';
import type { Site } from '@/lib/domain/views/site';
import type { Jobs } from './jobs';
import type { WorkerCommand } from './worker-commands';

const MAX_ACTION_LENGTH = 500;

export interface Identity {
  id: string;
  name: string;
}

/** Who asks for a change. */
export interface Actor {
  credential: string;
  /** The person or the token. It is the same in the console and in the API. */
  identity: Identity;
  /** Undefined for a visitor. */
  role: Role | undefined;
  address: string;
}

/** One change, inside its transaction. */
export interface Change extends TxContext {
  /** Adds a line to the audit log. */
  note(action: string, edit?: Pick<AuditRow, 'details' | 'undo'>): void;
  /** The message is sent after the transaction has committed. */
  postToWorker(message: WorkerCommand): void;
}

/** Where the running config comes from. */
export interface ConfigSource {
  /** Why the current config file was rejected. Null if it was loaded. */
  readonly error: ConfigRejection | null;
  reload(): Promise<void>;
  edit: ConfigWatcher['edit'];
}

/** The active instance of a config with `standby`. */
export interface HandOver {
  /** The address of the standby that would take over. Throws an `ApiError` if none is ready. */
  successor(): string;
  stepDown(): void;
}

interface Dependencies {
  site: Site;
  store: Store;
  source: ConfigSource;
  worker: { post(message: WorkerCommand): void };
  jobs: Jobs;
  log: Log;
  handOver?: HandOver | undefined;
  now?: () => number;
}

type Noted = Pick<AuditRow, 'action'> & Partial<Pick<AuditRow, 'details' | 'undo'>>;

class Undo extends Error {}

/** Runs `work` and undoes it, within the transaction of `change`. */
export function rehearse<Value>(change: Change, work: (rehearsal: Change) => Value): Value {
  let result: { value: Value } | undefined;
  try {
    return change.store.write((): Value => {
      result = { value: work({ ...change, note: () => undefined, postToWorker: () => undefined }) };
      throw new Undo();
    });
  } catch (error) {
    if (result && error instanceof Undo) return result.value;
    throw error;
  }
}

/** Every change from the console or the API goes through here, to get a transaction and an audit log entry. */
export class AdminService {
  readonly site: Site;
  readonly store: Store;
  readonly source: ConfigSource;
  readonly jobs: Jobs;
  readonly handOver: HandOver | undefined;

  constructor(private readonly parts: Dependencies) {
    ({
      site: this.site,
      store: this.store,
      source: this.source,
      jobs: this.jobs,
      handOver: this.handOver,
    } = parts);
  }

  /** Routes and screens check the role too. The check here is a safeguard in case one of them forgets. */
  async change<Value>(
    { role, credential, address }: Omit<Actor, 'identity'>,
    work: (change: Change) => Value,
    needed: Role = 'editor',
  ): Promise<Value> {
    assertRole(role, needed);
    const actor = { credential, address };
    const { value } = await this.store.writeConfirmed(
      () => {
        const { change, done } = this.begin();
        const result = work(change);
        for (const noted of done.actions) this.store.admin.record({ ...actor, at: change.now, ...noted });
        return { value: result, ...done };
      },
      ({ actions, messages }) => {
        for (const { action } of actions)
          this.parts.log.info({ ...actor }, `${action} (${actor.credential})`);
        for (const message of messages) this.postToWorker(message);
      },
    );
    return value;
  }

  /** Stores what a job or a monitor reports. Unlike a change, a report is stored while the replica is behind. */
  storeReport<Value>(work: (tx: TxContext) => Value): Promise<Value> {
    return this.store.writeWhenUnlocked(() => work(this.begin().change));
  }

  /** Call it before a report is answered. Throws a 503 if an instance that took over now might not have the report. */
  async confirmReport(): Promise<void> {
    try {
      await this.store.replica?.secure();
    } catch {
      throw new ApiError(
        503,
        'not_replicated',
        'This instance has stored it, but cannot reach the bucket and at least one other instance. Send it again, so that a takeover cannot miss it.',
      );
    }
  }

  /** For commands that do not come with a change to the database. */
  postToWorker(message: WorkerCommand): void {
    this.parts.worker.post(message);
  }

  /** Makes a change and rolls it back, so that a preview shows exactly what posting would do. */
  dryRun<Value>(work: (change: Change) => Value): Promise<Value> {
    return this.store.writeWhenUnlocked(() => rehearse(this.begin().change, work));
  }

  /** Call it first in a transaction. `done` collects what the change notes and posts. */
  private begin(): { change: Change; done: { actions: Noted[]; messages: WorkerCommand[] } } {
    const { store, site, now = Date.now } = this.parts;
    const done = { actions: new Array<Noted>(), messages: new Array<WorkerCommand>() };
    const note: Change['note'] = (action, edit) =>
      void done.actions.push({ action: oneLine(action, MAX_ACTION_LENGTH), ...edit });
    const postToWorker = (message: WorkerCommand): void => void done.messages.push(message);
    const change = { store, config: site.config, now: now(), note, postToWorker };
    advanceIds(change);
    return { change, done };
  }
}

/** The targets with these ids, in the same order. `missing` is the HTTP status for an unknown id. */
export function targetsWith(
  { config, store }: TxContext,
  requestedIds: readonly string[],
  missing: 400 | 404,
): { target: Target; row: TargetRow }[] {
  const ids = requestedIds.map(composed);
  const targets = new Map(config.targets.map((target) => [target.id, target]));
  const rows = new Map(store.targets.withIds(ids).map((row) => [row.id, row]));
  return ids.map((id) => {
    const target = targets.get(id);
    const row = rows.get(id);
    if (target && row) return { target, row };
    if (target)
      throw new ApiError(
        503,
        'not_ready',
        `The target "${id}" has only just been added. Try again in a moment.`,
      );
    throw new ApiError(
      missing,
      missing === 404 ? 'not_found' : 'unknown_target',
      noSuchTarget(config.targets, id),
    );
  });
}

export interface Posted {
  id: number;
  /** How many subscribers will be mailed. */
  mails: number;
  /** The update that was added. */
  updateId?: number;
  /** What the person who posted it should know. */
  warnings?: string[];
}
