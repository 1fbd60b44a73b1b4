import { isDeepStrictEqual } from 'node:util';
import { applyDownAfter } from '@/checkers/slowness';
import { HUB, needsProbes, tally } from '@/lib/base/core/locations';
import type { Log } from '@/lib/base/core/log';
import { cleanText } from '@/lib/base/core/secrets';
import type { Config, Target } from '@/lib/data/config/config';
import { Hub, type Contact } from '@/lib/domain/cluster/hub';
import type { ProbeResult } from '@/lib/domain/cluster/messages';
import type { CanaryResult } from './canary';

/** Checks a target from each of its locations, and makes one result of that. */
export class Rounds {
  private hub: Hub | undefined;

  constructor(
    private readonly checkHere: (target: Target) => Promise<CanaryResult>,
    private readonly log: Log,
  ) {}

  configure({ redis_url, tls, locations }: Config['cluster']): void {
    const settings = redis_url && locations.length > 0 ? { redis_url, tls } : undefined;
    if (!isDeepStrictEqual(settings, this.hub?.settings)) {
      void this.hub?.close();
      this.hub = settings && new Hub(settings, this.log);
    }
    this.hub?.configure(locations);
  }

  contacts(): Contact[] {
    return this.hub?.contacts() ?? [];
  }

  check(target: Target): Promise<CanaryResult> {
    return needsProbes(target) ? this.round(target) : this.checkHere(target);
  }

  async stop(): Promise<void> {
    await this.hub?.close();
  }

  private async askProbe(location: string, target: Target): Promise<ProbeResult | null> {
    const result = await this.hub?.ask(location, target);
    return result ? applyDownAfter(result, target) : null;
  }

  private async round(target: Target): Promise<CanaryResult> {
    const at = Date.now();
    const ballots = await Promise.all(
      (target.locations ?? []).map(async (location) => ({
        location,
        result: await (location === HUB ? this.checkHere(target) : this.askProbe(location, target)),
      })),
    );
    const result = tally(ballots, at);
    const isUplinkLost =
      result.status === 'unknown' && ballots.some((ballot) => ballot.result && 'uplinkLost' in ballot.result);
    return { ...result, reason: cleanText(result.reason, []), ...(isUplinkLost && { uplinkLost: true }) };
  }
}
