// What is sent to subscribers, and what is remembered about it. These types are stored as JSON.
import type { Period } from './types';

/** An incident or a maintenance window, such as `incident:12`. */
export type Topic = `${'incident' | 'window'}:${number}`;

export const incidentTopic = (id: number): Topic => `incident:${id}`;
export const windowTopic = (id: number): Topic => `window:${id}`;

export function parseTopic(topic: Topic): { isIncident: boolean; id: number } {
  const [kind, id] = topic.split(':');
  return { isIncident: kind === 'incident', id: Number(id) };
}

/**
 * The status that a subscriber was last sent for one service. `down` is any outage, partial or full. `mending` means down, but a person has
 * since posted an update that may have said that the service works. `held` is not known to be failing, but waits for a person to
 * end the incident. `mistaken` is a failure that we retracted.
 */
export type Belief = 'down' | 'degraded' | 'mending' | 'held' | 'up' | 'paused' | 'mistaken';

export interface ToldOfIncident {
  /** By target key. */
  services: Partial<Record<number, Belief>>;
  /** The failing services whose outage was reported as only partial. */
  partialKeys?: number[] | undefined;
  /** The incident's services that the page did not show when a final mail was sent. That mail closed them too, for good. */
  unlistedAtEnd?: number[] | undefined;
  /** The services of an incident that was withdrawn from the subscriber's page, and may return to it. */
  withdrawnKeys?: number[] | undefined;
  /** When the last update that the subscriber got was posted. */
  updatedAt?: number | undefined;
  /** The subscriber was informed that the whole incident was a false alarm. */
  isRetracted?: boolean | undefined;
}

export type WindowPhase = 'planned' | 'started' | 'completed' | 'cancelled';

export interface ToldOfWindow extends Period {
  /**
   * `overrun`: the window is over, but a service has not recovered. `dropped`: the window no longer concerns the
   * subscriber.
   */
  phase: WindowPhase | 'overrun' | 'dropped';
  /** The services that had not recovered. */
  failingKeys?: number[] | undefined;
}

/** What one subscriber was last sent about one incident or window. */
export interface Position<Told = ToldOfIncident | ToldOfWindow> {
  told: Told;
  /** The subscriber is still waiting for a mail about the end of the incident or window. */
  isOpen: boolean;
  /** When the text of the subscriber's last mail was written. */
  at: number;
  /** Later mails are threaded under this one. It is 0 for someone who follows an incident, until their first mail. */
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
  event: {
    type: 'incident.updated' | 'maintenance.updated';
    data: {
      id: number;
      is_open: boolean;
      targets: string[];
      started_at: string | null;
      ended_at: string | null;
    };
  };
  /** For a subscriber's own webhook: the bodies to post, in this order. */
  webhookBodies?: object[] | undefined;
  /** How many earlier texts of this delivery could not be repeated. Each text has an id of its own. */
  rewordings?: number | undefined;
  /** The subscriber's position once this message has arrived. */
  position: Position;
  /** What the subscriber's page must still show for this message to be sent again. */
  quotes: {
    targetKeys: number[];
    isTopicShown: boolean;
    updateId?: number | undefined;
    /** The earlier updates that a webhook's body repeats. */
    earlierUpdateIds?: number[] | undefined;
  };
}
