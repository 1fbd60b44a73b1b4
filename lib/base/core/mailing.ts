// What subscribers are told, and what is remembered of that. These types are stored as JSON.
import type { Impact, Period } from './types';

/** An incident or a maintenance window, such as `incident:12`. */
export type Topic = `${'incident' | 'window'}:${number}`;

export const incidentTopic = (id: number): Topic => `incident:${id}`;
export const windowTopic = (id: number): Topic => `window:${id}`;

export function parseTopic(topic: Topic): { isIncident: boolean; id: number } {
  const [kind, id] = topic.split(':');
  return { isIncident: kind === 'incident', id: Number(id) };
}

/**
 * What a subscriber last heard of one service. `mending` is down, with a person's update since then that may have said
 * that it works. `mistaken` is a failure that we took back.
 */
export type Belief = Impact | 'mending' | 'up' | 'paused' | 'mistaken';

export interface ToldOfIncident {
  /** By target key. */
  services: Partial<Record<number, Belief>>;
  /** When the last update that they got was posted. */
  updatedAt?: number | undefined;
  /** They heard that all of it was a false alarm. */
  isRetracted?: boolean | undefined;
}

export type WindowPhase = 'planned' | 'started' | 'completed' | 'cancelled';

export interface ToldOfWindow extends Period {
  /** `overrun` is over, with a service that is not back. `dropped` no longer concerns them. */
  phase: WindowPhase | 'overrun' | 'dropped';
  /** The services that were not back. */
  failingKeys?: number[] | undefined;
}

/** How far one subscriber has followed one timeline. */
export interface Position<Told = ToldOfIncident | ToldOfWindow> {
  told: Told;
  /** They are waiting to hear of its end. */
  isOpen: boolean;
  /** When their last mail was worded. */
  at: number;
  /** Later mails are threaded under this one. */
  firstMailingId: number;
}

/** What one mail says, before it is laid out. */
export interface Words {
  label: string;
  tone: 'problem' | 'fine' | 'planned';
  title: string;
  /** Markdown, if an operator wrote it. */
  text: string;
  html: string;
  /** Our own sentences, below an operator's. */
  note?: string | undefined;
  facts: [label: string, value: string][];
  path: string;
}

/** A message as it is worded for one subscriber. */
export interface Letter {
  words: Words;
  /** For programs. */
  event: { type: 'incident.updated' | 'maintenance.updated'; data: object };
  /** Where the subscriber stands once it has arrived. */
  position: Position;
  /** What their page must still show, for it to be sent again. */
  quotes: { targetKeys: number[]; isTopicShown: boolean; updateId?: number | undefined };
}
