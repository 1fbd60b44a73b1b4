// Decides what to send a subscriber about a maintenance window. Nothing here has side effects.
import { isDeepStrictEqual } from 'node:util';
import type { ToldOfWindow, WindowPhase } from '@/lib/base/core/mailing';
import type { Period } from '@/lib/base/core/types';
import { follows, type Follower } from './decide-incident';

export interface WindowFacts {
  phase: WindowPhase;
  period: Period;
  /**
   * Those who subscribed by this time get a first mail about the window. Null while no first mail is due, as with
   * `notify` turned off.
   */
  announcedAt: number | null;
  /**
   * The window's services that the page shows. Their state matters once the window is over: `overrun` has been failing
   * since before the end, and `unchecked` is waiting for the check that decides this.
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
  followed: WindowFacts['services'],
  told: ToldOfWindow | undefined,
  shouldAnnounce: boolean,
): WindowEvent | undefined {
  if (followed.some(({ state }) => state === 'unchecked')) return undefined;
  const known = told?.failingKeys ?? [];
  const knowsOfEnd = told?.phase === 'overrun';
  const isNotBack = ({ key, state }: WindowFacts['services'][number]): boolean => {
    if (known.includes(key)) return state !== 'up' && state !== 'paused';
    // A service that fails only after the mail about the window's end gets its own incident.
    return state === 'overrun' || (state === 'failing' && !knowsOfEnd);
  };
  const failingKeys = followed.filter(isNotBack).map(({ key }) => key);
  if (failingKeys.length === 0)
    return told && { kind: 'completed', told: { phase: 'completed', ...period }, isOpen: false };
  const shouldSend = told
    ? !knowsOfEnd || !isDeepStrictEqual(failingKeys, known)
    : shouldAnnounce && followed.some(({ state }) => state === 'overrun');
  return shouldSend
    ? { kind: 'overrun', told: { phase: 'overrun', ...period, failingKeys }, isOpen: true }
    : undefined;
}

/**
 * Anyone who was mailed about a window is also mailed when its times change and when it ends, even if `notify` has been
 * turned off since.
 */
export function decideWindow(facts: WindowFacts, follower: Follower<ToldOfWindow>): WindowEvent | undefined {
  const { phase, period, announcedAt } = facts;
  const { position } = follower;
  const followed = facts.services.filter(({ key }) => follows(follower, key));
  const awaited = position?.isOpen ? position.told : undefined;
  if (phase === 'cancelled' || followed.length === 0) {
    const kind = phase === 'cancelled' ? phase : 'dropped';
    return awaited && { kind, told: { phase: kind, from: awaited.from, to: awaited.to }, isOpen: false };
  }
  const shouldAnnounce =
    announcedAt !== null && (position !== undefined || follower.confirmedAt <= announcedAt);
  if (phase === 'completed')
    return decideEnd(facts, followed, awaited, shouldAnnounce && position?.told.phase !== 'completed');

  const event = (kind: WindowEvent['kind']): WindowEvent => ({
    kind,
    // A window that has moved into the future no longer covers a service that is failing now.
    told: { phase, ...period, failingKeys: phase === 'started' ? awaited?.failingKeys : undefined },
    isOpen: true,
  });
  const { told } = position ?? {};
  const knowsOfStart = told?.phase === 'started' || told?.phase === 'completed' || told?.phase === 'overrun';
  if (phase === 'started' && knowsOfStart)
    return told.to === period.to ? undefined : event(period.to > told.to ? 'extended' : 'shortened');
  const isMoved = awaited !== undefined && (awaited.from !== period.from || awaited.to !== period.to);
  if (phase === 'planned' && awaited) return isMoved ? event('rescheduled') : undefined;
  return shouldAnnounce || isMoved ? event(phase) : undefined;
}
