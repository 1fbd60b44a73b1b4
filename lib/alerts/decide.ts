import { NOTHING_ANNOUNCED, type AlertState, type News, type OutageEnding } from '@/lib/core/alert';
import type { Step } from '@/lib/core/state-machine';

export interface Policy {
  thresholdMs: number;
  /** False while nobody is to be told. What is due then stays due. */
  enabled: boolean;
}

export interface Decision {
  state: AlertState;
  news: News[];
}

function decideOutage({ announced, earlier }: AlertState, step: Step, policy: Policy): Decision {
  const quiet = (state: Partial<AlertState>): Decision => ({
    state: { ...NOTHING_ANNOUNCED, ...state },
    news: [],
  });
  const { began, ended } = step;
  if (ended) {
    if (announced)
      return { state: NOTHING_ANNOUNCED, news: [{ kind: 'ended', outage: ended, by: 'recovery' }] };
    const { since = ended.since, downMs = 0, count = 0 } = earlier ?? {};
    return quiet({
      earlier: { since, endedAt: ended.endedAt, downMs: downMs + ended.downMs, count: count + 1 },
    });
  }

  const counted = began && earlier && began.since - earlier.endedAt >= policy.thresholdMs ? null : earlier;
  const { outage, last } = step.state;
  if (announced || !outage || last?.status !== 'down') return quiet({ announced, earlier: counted });
  if (!policy.enabled || outage.downMs + (counted?.downMs ?? 0) < policy.thresholdMs)
    return quiet({ earlier: counted });
  return {
    state: { ...NOTHING_ANNOUNCED, announced: true },
    news: [{ kind: 'down', outage, earlier: counted }],
  };
}

/** What one result makes due. It has no side effects. */
export function decide(before: AlertState, step: Step, policy: Policy): Decision {
  const { state, news } = decideOutage(before, step, policy);
  const { last } = step.state;
  if (last?.status !== 'unknown') return { state, news };

  // Only time in which we were running counts.
  const since = step.continuous && before.blind ? before.blind.since : last.at;
  const noticed = before.blind?.noticed ?? false;
  const due = !noticed && policy.enabled && last.at - since >= policy.thresholdMs;
  return {
    state: { ...state, blind: { since, noticed: noticed || due } },
    news: due ? [...news, { kind: 'blind', since }] : news,
  };
}

/** What a pause or a removal makes due: never a RECOVERY, since nothing recovered. */
export function decideHalt({ announced }: AlertState, { ended }: Step, by: OutageEnding): Decision {
  return { state: NOTHING_ANNOUNCED, news: announced && ended ? [{ kind: 'ended', outage: ended, by }] : [] };
}
