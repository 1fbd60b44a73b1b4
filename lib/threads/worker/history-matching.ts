import { presumedFromOf } from '@/checkers/manual';
import { checkers } from '@/checkers/registry';
import { groupBy } from '@/lib/base/core/lists';
import { redact } from '@/lib/base/core/secrets';
import type { Target } from '@/lib/data/config/config';
import type { Store } from '@/lib/data/store/store';
import type { Identity, TargetRow } from '@/lib/data/store/targets';

interface Matching {
  /** The stored target that each configured one continues, by the configured one's id. */
  rows: Map<string, TargetRow>;
  warnings: string[];
}

export function identityOf(target: Target): Identity {
  const { id, name, type, options, secrets } = target;
  return { id, name, type, public: target.public, address: redact(checkers[type].address(options), secrets) };
}

/** Stores a configured target, as the continuation of `known` or as a new one. */
export function adoptTarget(
  store: Store,
  target: Target,
  known: TargetRow | undefined,
  now: number,
): TargetRow {
  const identity = identityOf(target);
  const stored = known ?? store.targets.add(identity, now);
  const presumedFrom = target.type === 'manual' ? presumedFromOf(target.options, target.timezone) : null;
  const changes = { ...identity, removedAt: null, objective: target.objective ?? null, presumedFrom };
  const row = { ...stored, ...changes };
  if (JSON.stringify(stored) !== JSON.stringify(row)) store.targets.change(row.key, changes);
  if (stored.removedAt !== null && stored.removedAt < now)
    store.targets.addAbsence(row.key, { from: stored.removedAt, to: now });
  if (stored.id !== row.id && stored.public) store.targets.addFormerId(stored.id, row.key);
  return row;
}

const WOULD_PUBLISH = 'that would publish a private history';

function wouldPublish(gone: Identity, appeared: Identity): boolean {
  return appeared.public && !gone.public;
}

/** Why sharing an address is not enough to take two targets for one. */
function reasonNotToMatch(gone: Identity, appeared: Identity): string | undefined {
  if (appeared.address === '') return `a ${appeared.type} target has no address to recognise it by`;
  return wouldPublish(gone, appeared) ? WOULD_PUBLISH : undefined;
}

/**
 * Matches configured targets to stored ones by id, and then by name. Last, a target that vanishes as another appears is
 * matched by type and address.
 */
export function matchHistory(configured: readonly Identity[], stored: readonly TargetRow[]): Matching {
  const rows = new Map<string, TargetRow>();
  // If several stored targets have the same name, the most recently monitored one comes last and wins.
  const free = new Set(stored.toSorted((a, b) => (a.removedAt ?? 9e15) - (b.removedAt ?? 9e15)));
  const unmatched = (): Identity[] => configured.filter(({ id }) => !rows.has(id));

  const warnings: string[] = [];
  const refuse = (gone: Identity[], appeared: Identity[], reason: string): void => {
    const quoted = (targets: Identity[]): string => targets.map(({ id }) => `"${id}"`).join(', ');
    warnings.push(
      `The history of ${quoted(gone)} does not pass to the new ${quoted(appeared)}, since ${reason}. ` +
        `To keep a history, give the new target the old id, as in: id: "${gone[0]?.id}"`,
    );
  };

  for (const key of ['id', 'name'] as const) {
    const byKey = new Map([...free].map((row) => [row[key], row]));
    for (const target of unmatched()) {
      const row = byKey.get(target[key]);
      if (!row || !free.delete(row)) continue;
      if (key === 'name' && wouldPublish(row, target)) refuse([row], [target], WOULD_PUBLISH);
      else rows.set(target.id, row);
    }
  }

  const place = ({ type, address }: Identity): string => `${type} ${address}`;
  const vanished = groupBy(
    [...free].filter(({ removedAt }) => removedAt === null),
    place,
  );
  for (const [where, appeared] of groupBy(unmatched(), place)) {
    const gone = vanished.get(where) ?? [];
    const target = appeared[0];
    const row = gone[0];
    if (!target || !row) continue;
    const reason =
      appeared.length === 1 && gone.length === 1 ? reasonNotToMatch(row, target) : 'it is ambiguous';
    if (reason) refuse(gone, appeared, reason);
    else rows.set(target.id, row);
  }
  return { rows, warnings };
}
