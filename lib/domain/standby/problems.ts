// Decides what the active instance tells the operator about takeovers, the replica and the standbys. Nothing here has side effects.
import type { OwnNotice, ProblemEnd } from '@/lib/base/core/alert';
import { describeDuration } from '@/lib/base/core/duration';
import type { InstanceItem, StandbyProblem } from '@/lib/base/core/standby';
import { listOf } from '@/lib/base/core/text';

/** In multiples of `takeover_after`: a minute and five minutes by default. An upgrade of a standby fits into the second. */
const BEHIND_AFTER = 2;
const ALONE_AFTER = 10;

const ENDS = {
  replica: { kind: 'replica-behind', isOver: true },
  standby: { kind: 'standby-missing', isOver: true },
} satisfies Record<StandbyProblem['kind'], ProblemEnd>;

export interface Observation {
  instances: readonly InstanceItem[];
  replicaLagMs: number;
  /** On the wall clock. A restart does not change it, and so brings no second NOTICE. */
  replicatedUntil: number;
  replicaFailure: string | undefined;
  /** On the monotonic clock, and on the wall clock. */
  at: number;
  now: number;
}

function describeOthers(instances: readonly InstanceItem[]): string {
  const others = instances.filter(({ state }) => state !== 'active');
  if (others.length === 0) return 'No other instance has joined.';
  return others.map(({ address, reason }) => `${address}: ${reason ?? 'It is starting.'}`).join(' ');
}

interface Takeover {
  address: string;
  takeoverAfterMs: number;
  isFromCopy: boolean;
  /** Whether the failed instance answers us, and so knows that it must stop. */
  isReached: boolean;
  /** The sections in which the failed instance's config differed from ours. */
  differingSections: string[];
}

/** The reason in a takeover's NOTICE. */
export function describeTakeover({
  address,
  takeoverAfterMs,
  isFromCopy,
  isReached,
  differingSections,
}: Takeover): string {
  const sentences = [
    `It had not written to the bucket for ${describeDuration(takeoverAfterMs)}, so ${address} took over.`,
    isReached
      ? 'The failed instance was running, so check its clock and its connection to the bucket.'
      : 'The failed instance did not answer. If it is only cut off, it may alert you too.',
  ];
  if (differingSections.length > 0)
    sentences.push(`The two configs differ in ${listOf(differingSections)}, so check the new instance's.`);
  if (isFromCopy)
    sentences.push(
      'The replica had been deleted, so the changes of the last ten seconds or so may be missing. The failed instance still has them.',
    );
  return sentences.join(' ');
}

export class StandbyProblems {
  current: StandbyProblem[] = [];
  private aloneSince: number | undefined;
  /** At first, an earlier term may have left a NOTICE of either kind. */
  private noticed: ProblemEnd[] = Object.values(ENDS);

  constructor(
    private readonly address: string,
    private readonly takeoverAfterMs: number,
  ) {}

  /** Returns a NOTICE for each problem that has just begun, and the end of each that is over. */
  note({
    instances,
    replicaLagMs,
    replicatedUntil,
    replicaFailure,
    at,
    now,
  }: Observation): (OwnNotice | ProblemEnd)[] {
    const isBehind = replicaLagMs > BEHIND_AFTER * this.takeoverAfterMs;
    // A standby that is ready has a reason only if its config differs.
    const isAlone = !instances.some(({ state, reason }) => state === 'ready' && !reason);
    // Without the bucket no standby is ready, which needs no second NOTICE.
    const isExplained = isBehind && !this.current.some(({ kind }) => kind === 'standby');
    this.aloneSince = isAlone && !isExplained ? (this.aloneSince ?? at) : undefined;
    const aloneMs = at - (this.aloneSince ?? at);

    const found: StandbyProblem[] = [];
    if (isBehind)
      found.push({
        kind: 'replica',
        since: replicatedUntil,
        message: replicaFailure ?? 'A full copy of the database is still being uploaded.',
      });
    if (aloneMs > ALONE_AFTER * this.takeoverAfterMs)
      found.push({ kind: 'standby', since: now - aloneMs, message: describeOthers(instances) });

    const before = new Map(this.current.map(({ kind, since }) => [kind, since]));
    this.current = found.map((problem) => ({
      ...problem,
      since: before.get(problem.kind) ?? Math.round(problem.since),
    }));
    const begun = this.current
      .filter(({ kind }) => !before.has(kind))
      .map(({ kind, since, message: reason }) => {
        const name = kind === 'replica' ? `The replica of ${this.address}` : this.address;
        return { kind: ENDS[kind].kind, name, since, reason };
      });
    const ongoing: ProblemEnd[] = this.current.map(({ kind }) => ENDS[kind]);
    const ended = this.noticed.filter((end) => !ongoing.includes(end));
    this.noticed = ongoing;
    return [...ended, ...begun];
  }
}
