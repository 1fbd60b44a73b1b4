import { SECOND_MS } from '@/lib/base/core/duration';
import { isFailure } from '@/lib/base/core/levels';
import type { CheckResult } from '@/lib/base/core/types';
import type { Target } from '@/lib/data/config/config';

/** A result this recent is reused, so that many failures at once do not flood the canary with checks. */
const FRESH_MS = SECOND_MS / 2;

export type CanaryResult = CheckResult & { uplinkLost?: true };
type RunCheck = (target: Target) => Promise<CheckResult>;

/**
 * When a check fails, this checks the canary, a target that is always up. If the canary fails too, our own network is
 * down, and the result becomes `unknown`.
 */
export class Canary {
  private target: Target | undefined;
  private latest: { result: Promise<CheckResult>; settledAt: number } | undefined;
  /** Since when the uplink is known to work, on the monotonic clock. Infinity while it is lost. */
  private uplinkWorksSince = -Infinity;
  /** The ids of the targets whose last failure was put down to the uplink. */
  private readonly excused = new Set<string>();

  constructor(
    private readonly checkOnce: RunCheck,
    /** Called when the uplink is lost or comes back, so that the canary's own results can record when that happened. */
    private readonly onChange: () => void,
  ) {}

  get isLost(): boolean {
    return this.uplinkWorksSince === Infinity;
  }

  configure(target: Target | undefined): void {
    this.target = target;
    this.latest = undefined;
    if (!target) this.uplinkWorksSince = -Infinity;
  }

  async check(target: Target): Promise<CanaryResult> {
    const canary = this.target;
    if (target.id === canary?.id) {
      const canaryResult = await this.checkCanary(canary);
      return canaryResult.status === 'down'
        ? { ...canaryResult, status: 'unknown', uplinkLost: true }
        : canaryResult;
    }
    const startedAt = performance.now();
    const result = await this.checkOnce(target);
    if (this.excused.delete(target.id) && canary && this.uplinkWorksSince === Infinity)
      void this.checkCanary(canary);
    if (!canary || !isFailure(result.status)) return result;
    await this.checkCanary(canary);
    // A failure counts only if its check began with the uplink working. One that began earlier may time out after the
    // uplink is back.
    if (startedAt >= this.uplinkWorksSince) return result;
    this.excused.add(target.id);
    return {
      ...result,
      status: 'unknown',
      uplinkLost: true,
      reason: `The canary ${canary.name} failed too. ${result.reason}`,
    };
  }

  private checkCanary(canary: Target): Promise<CheckResult> {
    const startedAt = performance.now();
    if (this.latest && startedAt - this.latest.settledAt < FRESH_MS) return this.latest.result;
    const latest = {
      settledAt: Infinity,
      result: this.checkOnce(canary).then((result) => {
        latest.settledAt = performance.now();
        const wasLost = this.uplinkWorksSince === Infinity;
        const isLost = result.status === 'down';
        this.uplinkWorksSince = isLost ? Infinity : Math.min(this.uplinkWorksSince, startedAt);
        if (isLost !== wasLost) this.onChange();
        return result;
      }),
    };
    this.latest = latest;
    return latest.result;
  }
}
