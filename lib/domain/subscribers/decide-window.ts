// What a subscriber is owed about a maintenance window. Nothing here has side effects.
import { isDeepStrictEqual } from 'node:util';
import type { ToldOfWindow, WindowPhase } from '@/lib/base/core/mailing';
import type { Period } from '@/lib/base/core/types';
import { follows, type Follower } from './decide-incident';

export interface WindowFacts {
  phase: WindowPhase;
  period: Period;
  /** When it became news for those who have not heard of it. Null while it is not, as with `notify` turned off. */
  newsAt: number | null;
  /**
   * Those that the page shows. Their state matters once the window is over: `overrun` has been failing since it, and
   * `unchecked` waits for the check that decides that.
   */
  services: { key: number; state: 'up' | 'unchecked' | 'overrun' | 'failing' | 'recovering' | 'paused' }[];
}

export interface WindowEvent {
  kind: ToldOfWindow['phase'] | 'rescheduled' | 'extended' | 'shortened';
  told: ToldOfWindow;
  isOpen: boolean;
}

function decideEnd(
  { period }: WindowFacts,
  own: WindowFacts['services'],
  told: ToldOfWindow | undefined,
  isNews: boolean,
): WindowEvent | undefined {
  if (own.some(({ state }) => state === 'unchecked')) return undefined;
  const known = told?.failingKeys ?? [];
  const knowsOfEnd = told?.phase === 'overrun';
  const isNotBack = ({ key, state }: WindowFacts['services'][number]): boolean => {
    if (known.includes(key)) return state !== 'up' && state !== 'paused';
    // What fails only after they have heard of the end has an incident of its own.
    return state === 'overrun' || (state === 'failing' && !knowsOfEnd);
  };
  const failingKeys = own.filter(isNotBack).map(({ key }) => key);
  if (failingKeys.length === 0)
    return told && { kind: 'completed', told: { phase: 'completed', ...period }, isOpen: false };
  const isOwed = told
    ? !knowsOfEnd || !isDeepStrictEqual(failingKeys, known)
    : isNews && own.some(({ state }) => state === 'overrun');
  return isOwed
    ? { kind: 'overrun', told: { phase: 'overrun', ...period, failingKeys }, isOpen: true }
    : undefined;
}

/** Whoever has heard of a window hears of each change of its times and of its end, even with `notify` turned off since. */
export function decideWindow(facts: WindowFacts, follower: Follower<ToldOfWindow>): WindowEvent | undefined {
  const { phase, period, newsAt } = facts;
  const { position } = follower;
  const own = facts.services.filter(({ key }) => follows(follower, key));
  const awaited = position?.isOpen ? position.told : undefined;
  if (phase === 'cancelled' || own.length === 0) {
    const kind = phase === 'cancelled' ? phase : 'dropped';
    return awaited && { kind, told: { phase: kind, from: awaited.from, to: awaited.to }, isOpen: false };
  }
  const isNews = newsAt !== null && (position !== undefined || follower.confirmedAt <= newsAt);
  if (phase === 'completed')
    return decideEnd(facts, own, awaited, isNews && position?.told.phase !== 'completed');

  const event = (kind: WindowEvent['kind']): WindowEvent => ({
    kind,
    // A window that has moved into the future no longer speaks for a service that fails now.
    told: { phase, ...period, failingKeys: phase === 'started' ? awaited?.failingKeys : undefined },
    isOpen: true,
  });
  const { told } = position ?? {};
  const knowsOfStart = told?.phase === 'started' || told?.phase === 'completed' || told?.phase === 'overrun';
  if (phase === 'started' && knowsOfStart)
    return told.to === period.to ? undefined : event(period.to > told.to ? 'extended' : 'shortened');
  const isMoved = awaited !== undefined && (awaited.from !== period.from || awaited.to !== period.to);
  if (phase === 'planned' && awaited) return isMoved ? event('rescheduled') : undefined;
  return isNews || isMoved ? event(phase) : undefined;
}
