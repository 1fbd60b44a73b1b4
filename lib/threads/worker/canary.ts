import { SECOND_MS } from '@/lib/base/core/duration';
import type { CheckResult } from '@/lib/base/core/types';
import type { Target } from '@/lib/data/config/config';

/** An answer this fresh serves the next who asks too, so that a storm does not become one on the canary. */
const FRESH_MS = SECOND_MS / 2;

export type CanaryResult = CheckResult & { uplinkLost?: true };
type RunCheck = (target: Target) => Promise<CheckResult>;

/** Asks a target that is always up before it believes any other failure. While that fails too, we cannot look. */
export class Canary {
  private target: Target | undefined;
  private latest: { result: Promise<CheckResult>; settledAt: number } | undefined;
  /** On the monotonic clock: from when the uplink is known to work again. */
  private blindUntil = -Infinity;
  /** The ids of the targets whose last failure was put down to the uplink. */
  private readonly excused = new Set<string>();

  constructor(
    private readonly checkOnce: RunCheck,
    /** Called when the uplink is found lost or back, so that the canary's own results can time that. */
    private readonly onChange: () => void,
  ) {}

  get isLost(): boolean {
    return this.blindUntil === Infinity;
  }

  configure(target: Target | undefined): void {
    this.target = target;
    this.latest = undefined;
    if (!target) this.blindUntil = -Infinity;
  }

  async check(target: Target): Promise<CanaryResult> {
    const canary = this.target;
    if (target.id === canary?.id) {
      const own = await this.ask(canary);
      return own.status === 'down' ? { ...own, status: 'unknown', uplinkLost: true } : own;
    }
    const startedAt = performance.now();
    const result = await this.checkOnce(target);
    if (this.excused.delete(target.id) && canary && this.blindUntil === Infinity) void this.ask(canary);
    if (!canary || result.status !== 'down') return result;
    await this.ask(canary);
    // Also a check that began while the uplink was down, and timed out after the uplink was back.
    if (startedAt >= this.blindUntil) return result;
    this.excused.add(target.id);
    return {
      ...result,
      status: 'unknown',
      uplinkLost: true,
      reason: `The canary ${canary.name} failed too. ${result.reason}`,
    };
  }

  private ask(canary: Target): Promise<CheckResult> {
    const startedAt = performance.now();
    if (this.latest && startedAt - this.latest.settledAt < FRESH_MS) return this.latest.result;
    const latest = {
      settledAt: Infinity,
      result: this.checkOnce(canary).then((result) => {
        latest.settledAt = performance.now();
        const wasLost = this.blindUntil === Infinity;
        const isLost = result.status === 'down';
        this.blindUntil = isLost ? Infinity : Math.min(this.blindUntil, startedAt);
        if (isLost !== wasLost) this.onChange();
        return result;
      }),
    };
    this.latest = latest;
    return latest.result;
  }
}
