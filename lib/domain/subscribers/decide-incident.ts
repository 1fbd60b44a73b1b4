// Decides what to send a subscriber about an incident: the difference between what they were last sent and the
// incident's current state on their page. Nothing here has side effects.
import { isFailure } from '@/lib/base/core/levels';
import type { Belief, Position, ToldOfIncident } from '@/lib/base/core/mailing';
import { closesIncident, type Impact, type IncidentStatus } from '@/lib/base/core/types';

export interface ServiceFacts {
  key: number;
  /**
   * `down`: it has an outage, partial or full. `recovering`: the checks pass, but have not yet passed for the relapse window. `failing-elsewhere`: the service has
   * recovered in this incident, but is failing outside it. `mistaken`: it has only false alarms in this incident.
   */
  state: 'down' | 'degraded' | 'recovering' | 'failing-elsewhere' | 'up' | 'paused' | 'mistaken';
  /** The service is `down`, but its outage is only partial. */
  isPartial?: true | undefined;
  /** The service is `mistaken` in this incident, but is failing outside it. */
  failsElsewhere?: true | undefined;
  /** When the service was first affected. */
  from: number;
  /** The ongoing impact: `declared` by a person, and `announced` once an outage has passed its threshold. */
  declared: Impact | undefined;
  announced: Impact | undefined;
  /**
   * `announcedAt` is when one of the service's outages last passed its threshold. `failingSince` is when its ongoing
   * announced outage began.
   */
  announcedAt: number | undefined;
  failingSince: number | undefined;
  /** Only a person can end the incident for this service. */
  isHeld: boolean;
}

export interface IncidentFacts {
  /**
   * `hidden`: the incident is real, but this page no longer shows it. `false-here`: it is real, but only for services that
   * this page does not show.
   */
  state: 'open' | 'over' | 'false-alarm' | 'false-here' | 'deleted' | 'hidden';
  /** The incident's services that the page shows. */
  services: ServiceFacts[];
  /** The keys of the incident's services that the page does not show. */
  unlistedKeys: number[];
  /** The incident names this page, so it concerns every subscriber there who follows all services. */
  namesPage: boolean;
}

export interface UpdateFacts {
  status: IncidentStatus;
  createdAt: number;
  targetKeys: readonly number[];
  /** The update makes sense to someone who got no earlier mail about the incident. */
  standsAlone: boolean;
  /** False if the page may no longer show the text, as when its access was widened while the mail was waiting. */
  isReadable: boolean;
}

export interface Follower<Told> {
  /** Null for all services. */
  targetKeys: readonly number[] | null;
  confirmedAt: number;
  position: Position<Told> | undefined;
}

export type Change = 'began' | 'worsened' | 'relapsed' | 'real' | 'up' | 'paused' | 'mistaken';

export interface IncidentEvent {
  /** `update` carries an operator's text. `withdrawn` and `false-alarm` retract the whole incident. */
  kind: 'update' | 'automatic' | 'false-alarm' | 'withdrawn';
  /** The services that the subscriber follows, each with what has changed. */
  services: (ServiceFacts & { change?: Change | undefined; belief: Belief | undefined })[];
  /** The services that the subscriber was mailed about, and that the page no longer shows. */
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

/** The change to report for a service that the subscriber does not know to be failing. */
function firstChange(
  service: ServiceFacts,
  { position, confirmedAt }: Follower<ToldOfIncident>,
): Change | undefined {
  const { key, state, from, declared, announced, announcedAt = -Infinity } = service;
  const belief = position?.told.services[key];
  if (state === 'mistaken') return belief && belief !== state ? state : undefined;
  if (position && belief === 'mistaken' && from <= position.at) return 'real';
  // Skip an outage that was announced before they subscribed, or before their last mail about the service.
  const wasCovered = belief !== undefined || position?.told.unlistedAtEnd?.includes(key);
  const isUnreported = position && wasCovered ? announcedAt > position.at : announcedAt >= confirmedAt;
  if (state === 'down' && (belief === 'up' || belief === 'held') && isFailure(announced)) return 'relapsed';
  const wasTold = belief !== undefined || position?.told.withdrawnKeys?.includes(key);
  if (state === 'down' || state === 'degraded')
    return isUnreported || (position && announced) || (wasTold && declared) ? 'began' : undefined;
  // An outage that has only just ended is reported once the service fails again or has fully recovered.
  return isUnreported && (state === 'up' || state === 'paused') ? state : undefined;
}

function changeOf(service: ServiceFacts, follower: Follower<ToldOfIncident>): Change | undefined {
  const { services = {}, partialKeys, updatedAt = Infinity } = follower.position?.told ?? {};
  const { key, state, isPartial, declared, announced, failingSince = -Infinity } = service;
  const belief = services[key];
  if (!isFailing(belief)) return firstChange(service, follower);
  switch (state) {
    case 'down':
      if (belief === 'degraded') return isFailure(declared) || isFailure(announced) ? 'began' : undefined;
      if (!isPartial && (declared === 'down' || announced === 'down') && partialKeys?.includes(key))
        return 'worsened';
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

/**
 * What the subscriber knows about a service after this mail. Every mail names all their failing services, including
 * those that would not cause a mail by themselves.
 */
function beliefAfter(
  { state, isHeld }: ServiceFacts,
  change: Change | undefined,
  before: Belief | undefined,
): Belief | undefined {
  if (state === 'degraded') return state;
  if (state === 'down') return before === 'mending' && !change ? before : state;
  // Record a state for a service that only a person can resolve, so that the subscriber gets the final mail even if the
  // service is split off.
  const held = isHeld ? 'held' : undefined;
  if (state === 'recovering' || state === 'failing-elsewhere') return change ? 'down' : (before ?? held);
  if (!change && (!before || before === 'held')) return held ?? (before && state);
  return state;
}

/** A person's words may have said that a failing service works, or that a working one fails. */
function beliefAfterUpdate(
  { isHeld, change }: ServiceFacts & { change: Change | undefined },
  belief: Belief | undefined,
): Belief | undefined {
  if (belief === 'down') return 'mending';
  return belief === 'up' && isHeld && !change ? 'held' : belief;
}

/**
 * Whether the subscriber knows a service's outage as only partial after this mail. An outage that they know as a full
 * one stays so, unless a person writes to them.
 */
function isKnownAsPartial(
  { key, isPartial, change, belief }: IncidentEvent['services'][number],
  told: ToldOfIncident | undefined,
  hasUpdate: boolean,
): boolean {
  const isOutage = (each: Belief | undefined): boolean => each === 'down' || each === 'mending';
  const wasPartial = told?.partialKeys?.includes(key) ?? false;
  if (!isOutage(belief) || change === 'worsened') return false;
  return wasPartial || (isPartial === true && (hasUpdate || !isOutage(told?.services[key])));
}

function shouldSendUpdate(
  update: UpdateFacts,
  facts: IncidentFacts,
  follower: Follower<ToldOfIncident>,
  hasChanges: boolean,
): boolean {
  if (!update.isReadable) return false;
  const shown = new Set(facts.services.map(({ key }) => key));
  const concerns =
    update.targetKeys.some((key) => shown.has(key) && follows(follower, key)) ||
    (facts.namesPage && !follower.targetKeys);
  if (!concerns || !closesIncident(update.status)) return concerns;
  const isReopened = facts.services.some(({ key, isHeld }) => isHeld && update.targetKeys.includes(key));
  return !isReopened && (follower.position !== undefined || hasChanges || update.standsAlone);
}

/** The services that the page no longer shows, and about which the subscriber still expects a mail. */
function awaitedUnlistedKeys(facts: IncidentFacts, follower: Follower<ToldOfIncident>): number[] {
  const { told, isOpen = false } = follower.position ?? {};
  const followsWhole = facts.namesPage && !follower.targetKeys;
  const isLeftWaiting = isOpen && !facts.services.some(({ key }) => follows(follower, key));
  return facts.unlistedKeys.filter((key) => {
    const belief = told?.services[key];
    if (!follows(follower, key)) return false;
    if (isFailing(belief) || (isOpen && belief === 'held')) return true;
    return isLeftWaiting && (belief !== undefined || !followsWhole);
  });
}

function decideRetraction(
  facts: IncidentFacts,
  follower: Follower<ToldOfIncident>,
): IncidentEvent | undefined {
  const { told, isOpen } = follower.position ?? {};
  if (!told) return undefined;
  const services = facts.services.filter(({ key }) => told.services[key] && follows(follower, key));
  const isFalseHere = facts.state === 'false-here';
  const isFalseAlarm = facts.state === 'false-alarm' || (isFalseHere && services.length > 0);
  if (isFalseAlarm ? told.isRetracted : !isOpen) return undefined;
  const unlistedKeys = isFalseHere ? awaitedUnlistedKeys(facts, follower) : [];
  const otherKind = unlistedKeys.length > 0 ? 'automatic' : 'withdrawn';
  const mistaken = Object.fromEntries(services.map(({ key }) => [key, 'mistaken' as const]));
  return {
    kind: isFalseAlarm ? 'false-alarm' : otherKind,
    services: services.map((service) => ({ ...service, belief: 'mistaken' })),
    unlistedKeys,
    told: isFalseAlarm
      ? { services: mistaken, isRetracted: true }
      : { services: {}, withdrawnKeys: services.map(({ key }) => key) },
    isOpen: false,
  };
}

/** What someone knows who has just read an open incident on the page. */
export function toldByPage({ services }: IncidentFacts): ToldOfIncident {
  const beliefs = services.flatMap((service) => {
    const belief = beliefAfter(service, service.state === 'recovering' ? 'began' : undefined, undefined);
    return belief ? [[service.key, belief] as const] : [];
  });
  const partialKeys = services.flatMap(({ key, isPartial }) => (isPartial ? key : []));
  return { services: Object.fromEntries(beliefs), partialKeys };
}

/** Pass `update` if the mail should carry an operator's text. Returns undefined if there is nothing to send. */
export function decideIncident(
  facts: IncidentFacts,
  follower: Follower<ToldOfIncident>,
  update?: UpdateFacts,
): IncidentEvent | undefined {
  const { position } = follower;
  const before = position?.told.services ?? {};
  const followed = facts.services.filter(({ key }) => follows(follower, key));
  const isHidden = facts.state === 'hidden';
  const isShown = facts.state === 'open' || facts.state === 'over';
  if (isHidden ? followed.length > 0 : !isShown) return decideRetraction(facts, follower);

  // If the page may not show an update's text, the impact that it declared is still reported.
  const unreadKeys = update?.isReadable === false ? update.targetKeys : [];
  const changed = followed.map((service) => {
    const isUnread = service.declared && unreadKeys.includes(service.key) && !isFailing(before[service.key]);
    return { ...service, change: changeOf(service, follower) ?? (isUnread ? ('began' as const) : undefined) };
  });
  const followsWhole = facts.namesPage && !follower.targetKeys;
  const unlistedKeys = awaitedUnlistedKeys(facts, follower);
  const hasChanges =
    unlistedKeys.length > 0 || changed.some(({ change }) => change) || position?.told.isRetracted;
  const carried =
    update && shouldSendUpdate(update, facts, follower, Boolean(hasChanges)) ? update : undefined;
  const services = changed.map((service) => {
    const belief = beliefAfter(service, service.change, before[service.key]);
    return { ...service, belief: carried ? beliefAfterUpdate(service, belief) : belief };
  });
  const isWholeOpen = followed.length === 0 && followsWhole && facts.state === 'open';
  const isOpen =
    isWholeOpen ||
    services.some(({ belief, isHeld, state }) => isFailing(belief) || isHeld || state === 'recovering');
  const hasEnded = position?.isOpen && !isOpen && (followed.length > 0 || isHidden || facts.namesPage);
  if (!carried && !hasChanges && !hasEnded) return undefined;

  // The final mail also closes a service that is now failing in another incident. That incident reports the rest.
  const closed = isOpen ? [] : services.filter(({ state }) => state === 'failing-elsewhere');
  const beliefs = Object.fromEntries([
    ...closed.map(({ key }) => [key, 'up'] as const),
    ...services.flatMap(({ key, belief }) => (belief ? [[key, belief] as const] : [])),
  ]);
  const partial = services.filter((service) =>
    isKnownAsPartial(service, position?.told, carried !== undefined),
  );
  // Remembered, so that a service that is still declared as failing is reported again when it returns to the page.
  const withdrawnKeys = [...(position?.told.withdrawnKeys ?? []), ...unlistedKeys].filter(
    (key) => !beliefs[key],
  );
  return {
    kind: carried ? 'update' : 'automatic',
    services,
    unlistedKeys,
    told: {
      services: beliefs,
      ...(partial.length > 0 && { partialKeys: partial.map(({ key }) => key) }),
      ...(withdrawnKeys.length > 0 && { withdrawnKeys }),
      unlistedAtEnd: [
        ...new Set([...(position?.told.unlistedAtEnd ?? []), ...(isOpen ? [] : facts.unlistedKeys)]),
      ],
      updatedAt: carried?.createdAt ?? position?.told.updatedAt,
    },
    isOpen,
  };
}
