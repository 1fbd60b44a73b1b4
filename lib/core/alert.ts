import type { EndedOutage, Outage } from './state-machine';

export const OUTAGE_ENDINGS = ['recovery', 'pause', 'removal'] as const;
export type OutageEnding = (typeof OUTAGE_ENDINGS)[number];

/** Outages that ended unannounced, each less than one threshold after the one before. */
export interface EarlierOutages extends EndedOutage {
  count: number;
}

/** What is remembered about a target's alerts. Stored as JSON. */
export interface AlertState {
  /** The open outage's DOWN is in the outbox. */
  announced: boolean;
  earlier: EarlierOutages | null;
  /** Set while results say `unknown`. */
  blind: { since: number; noticed: boolean } | null;
}

export const NOTHING_ANNOUNCED: AlertState = { announced: false, earlier: null, blind: null };

export type News =
  | { kind: 'down'; outage: Outage; earlier: EarlierOutages | null }
  | { kind: 'ended'; outage: EndedOutage; by: OutageEnding }
  | { kind: 'blind'; since: number };

/** All that an alert says, fixed when it is decided, however late it is delivered. Stored as JSON. */
export interface AlertFacts {
  news: News;
  at: number;
  target: { id: string; name: string; type: string; address: string; public: boolean };
  reason: string | null;
}
