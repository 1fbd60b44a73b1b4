// What a subscriber is owed about an incident: the difference between what they were told and how it stands on their
// page. Nothing here has side effects.
import type { Belief, Position, ToldOfIncident } from '@/lib/base/core/mailing';
import { closesIncident, type Impact, type IncidentStatus } from '@/lib/base/core/types';

export interface ServiceFacts {
  key: number;
  /**
   * `recovering` passes its checks, but not yet for the relapse window. `failing-elsewhere` is over here, and failing in
   * another incident. `mistaken` has only false alarms here.
   */
  state: Impact | 'recovering' | 'failing-elsewhere' | 'up' | 'paused' | 'mistaken';
  /** When it was first affected. */
  from: number;
  /** What a person has declared, and what has passed its threshold, of the failure that goes on. */
  declared: Impact | undefined;
  announced: Impact | undefined;
  /** When one of its outages last passed its threshold, and when the latest of those that go on began. */
  announcedAt: number | undefined;
  failingSince: number | undefined;
  /** Only a person can end the incident for it. */
  isHeld: boolean;
}

export interface IncidentFacts {
  /** `hidden` is real, but no longer on this page. */
  state: 'open' | 'over' | 'false-alarm' | 'deleted' | 'hidden';
  /** Those of its services that the page shows. */
  services: ServiceFacts[];
  /** The keys of the others. */
  unlistedKeys: number[];
  /** It was put on this page by name, so it concerns everyone there who follows all services. */
  namesPage: boolean;
}

export interface UpdateFacts {
  status: IncidentStatus;
  createdAt: number;
  targetKeys: readonly number[];
  /** It makes sense to someone who has not heard of the beginning. */
  standsAlone: boolean;
}

export interface Follower<Told> {
  /** Null for all services. */
  targetKeys: readonly number[] | null;
  confirmedAt: number;
  position: Position<Told> | undefined;
}

export type Change = 'began' | 'relapsed' | 'real' | 'up' | 'paused' | 'mistaken';

export interface IncidentEvent {
  /** `update` is a person's. `withdrawn` and `false-alarm` take the whole incident back. */
  kind: 'update' | 'automatic' | 'false-alarm' | 'withdrawn';
  /** Their own services, each with what is new about it. */
  services: (ServiceFacts & { change?: Change | undefined; belief: Belief | undefined })[];
  /** Those that they heard of, and that the page no longer shows. */
  unlistedKeys: number[];
  told: ToldOfIncident;
  isOpen: boolean;
}

export function follows({ targetKeys }: Pick<Follower<unknown>, 'targetKeys'>, key: number): boolean {
  return targetKeys?.includes(key) ?? true;
}

export function isFailing(belief: Belief | undefined): boolean {
  return belief === 'down' || belief === 'degraded' || belief === 'mending';
}

/** For a service that they have not heard to be failing. */
function firstChange(
  service: ServiceFacts,
  { position, confirmedAt }: Follower<ToldOfIncident>,
): Change | undefined {
  const { key, state, from, declared, announced, announcedAt = -Infinity } = service;
  const belief = position?.told.services[key];
  if (state === 'mistaken') return belief && belief !== state ? state : undefined;
  if (position && belief === 'mistaken' && from <= position.at) return 'real';
  // What was announced before they subscribed, or before they heard that it works, is no news.
  const isUnheard = position && belief ? announcedAt > position.at : announcedAt >= confirmedAt;
  if (state === 'down' && belief === 'up' && announced === 'down') return 'relapsed';
  if (state === 'down' || state === 'degraded')
    return isUnheard || (position && announced) || (belief && declared) ? 'began' : undefined;
  // Of a failure that has only just passed, they hear once it is back or over for good.
  return isUnheard && (state === 'up' || state === 'paused') ? state : undefined;
}

function changeOf(service: ServiceFacts, follower: Follower<ToldOfIncident>): Change | undefined {
  const { services = {}, updatedAt = Infinity } = follower.position?.told ?? {};
  const { key, state, declared, announced, failingSince = -Infinity } = service;
  const belief = services[key];
  if (!isFailing(belief)) return firstChange(service, follower);
  switch (state) {
    case 'down':
      if (belief === 'degraded') return declared === 'down' || announced === 'down' ? 'began' : undefined;
      return belief === 'mending' && failingSince >= updatedAt ? 'relapsed' : undefined;
    case 'degraded':
      return belief === 'degraded' ? undefined : 'began';
    case 'recovering':
    case 'failing-elsewhere':
      return undefined;
    default:
      return state;
  }
}

/** Every mail names all their services that are failing, also those that are not news by themselves. */
function beliefAfter(
  { state, isHeld }: ServiceFacts,
  change: Change | undefined,
  before: Belief | undefined,
): Belief | undefined {
  if (state === 'degraded') return state;
  if (state === 'down') return before === 'mending' && !change ? before : state;
  // A belief about a held service is what brings them its end, also if it is split off.
  const held = isHeld ? 'up' : undefined;
  if (state === 'recovering' || state === 'failing-elsewhere') return change ? 'down' : (before ?? held);
  return (change ?? before) ? state : held;
}

function isOwed(
  update: UpdateFacts,
  facts: IncidentFacts,
  follower: Follower<ToldOfIncident>,
  hasChanges: boolean,
): boolean {
  const shown = new Set(facts.services.map(({ key }) => key));
  const concerns =
    update.targetKeys.some((key) => shown.has(key) && follows(follower, key)) ||
    (facts.namesPage && !follower.targetKeys);
  if (!concerns || !closesIncident(update.status)) return concerns;
  const isReopened = facts.services.some(({ key, isHeld }) => isHeld && update.targetKeys.includes(key));
  return !isReopened && (follower.position !== undefined || hasChanges || update.standsAlone);
}

function decideRetraction(
  facts: IncidentFacts,
  follower: Follower<ToldOfIncident>,
): IncidentEvent | undefined {
  const { told, isOpen } = follower.position ?? {};
  const isFalseAlarm = facts.state === 'false-alarm';
  if (!told || (isFalseAlarm ? told.isRetracted : !isOpen)) return undefined;
  const services = facts.services.filter(({ key }) => told.services[key] && follows(follower, key));
  const mistaken = Object.fromEntries(services.map(({ key }) => [key, 'mistaken' as const]));
  return {
    kind: isFalseAlarm ? 'false-alarm' : 'withdrawn',
    services: services.map((service) => ({ ...service, belief: 'mistaken' })),
    unlistedKeys: [],
    told: isFalseAlarm ? { services: mistaken, isRetracted: true } : { services: {} },
    isOpen: false,
  };
}

/** `update` is set where the mail is to carry a person's words. Undefined if there is nothing to say. */
export function decideIncident(
  facts: IncidentFacts,
  follower: Follower<ToldOfIncident>,
  update?: UpdateFacts,
): IncidentEvent | undefined {
  const { position } = follower;
  const before = position?.told.services ?? {};
  const own = facts.services.filter(({ key }) => follows(follower, key));
  const isHidden = facts.state === 'hidden';
  if (facts.state === 'false-alarm' || facts.state === 'deleted' || (isHidden && own.length > 0))
    return decideRetraction(facts, follower);

  const changed = own.map((service) => ({ ...service, change: changeOf(service, follower) }));
  const followsWhole = facts.namesPage && !follower.targetKeys;
  const isLeftWaiting = own.length === 0 && position?.isOpen === true;
  const unlistedKeys = facts.unlistedKeys.filter(
    (key) =>
      follows(follower, key) &&
      (isFailing(before[key]) || (isLeftWaiting && (before[key] !== undefined || !followsWhole))),
  );
  const hasChanges =
    unlistedKeys.length > 0 || changed.some(({ change }) => change) || position?.told.isRetracted;
  const carried = update && isOwed(update, facts, follower, Boolean(hasChanges)) ? update : undefined;
  const services = changed.map((service) => {
    const belief = beliefAfter(service, service.change, before[service.key]);
    return { ...service, belief: carried && belief === 'down' ? 'mending' : belief };
  });
  const isWholeOpen = own.length === 0 && followsWhole && facts.state === 'open';
  const isOpen =
    isWholeOpen ||
    services.some(({ belief, isHeld, state }) => isFailing(belief) || isHeld || state === 'recovering');
  const hasEnded = position?.isOpen && !isOpen && (own.length > 0 || isHidden || facts.namesPage);
  if (!carried && !hasChanges && !hasEnded) return undefined;

  // The last mail also ends the part of a service that now fails in another incident, which tells the rest.
  const closed = isOpen ? [] : services.filter(({ state }) => state === 'failing-elsewhere');
  const beliefs = Object.fromEntries([
    ...closed.map(({ key }) => [key, 'up'] as const),
    ...services.flatMap(({ key, belief }) => (belief ? [[key, belief] as const] : [])),
  ]);
  return {
    kind: carried ? 'update' : 'automatic',
    services,
    unlistedKeys,
    told: { services: beliefs, updatedAt: carried?.createdAt ?? position?.told.updatedAt },
    isOpen,
  };
}
