// What incidents and windows have in common for subscribers.
import type { Letter, Position } from '@/lib/base/core/mailing';
import type { Incident } from '@/lib/domain/views/incident';
import type { StatusReader } from '@/lib/domain/views/reader';
import type { MaintenanceWindow } from '@/lib/domain/views/windows';
import type { Follower } from './decide-incident';

/** What one page's visitors see at one moment. */
export interface PageState {
  reader: StatusReader;
  /** The services that are failing now. */
  failingKeys: ReadonlySet<number>;
}

/** A letter whose place in a thread is not known yet. */
export type UnsentLetter = Omit<Letter, 'position'> & { position: Pick<Position, 'told' | 'isOpen'> };

/** One incident or window, as one page shows it at one moment. */
export interface Story<Told = Position['told']> {
  /** All that the decisions depend on. */
  facts: object;
  isShown: boolean;
  /** The page's view of the topic. */
  incident?: Incident | undefined;
  window?: MaintenanceWindow;
  /** For an open incident: what someone knows who has just read it on the page. */
  toldByPage?: Told | undefined;
  showsUpdate?(id: number): boolean;
  /** Whether the follower's letter would carry the update. */
  isUpdateDue?(follower: Follower<Told>, id: number): boolean;
  /** The mail about a recovery is delayed by something whose end will not appear on this topic's timeline. */
  isWaiting: boolean;
  /** The delay concerns an announced outage, which must also be reported to subscribers who have had no mail yet. */
  holdsAnnouncement?: boolean;
  /** Like `isWaiting`, but the delay applies to any kind of mail, and is short. */
  isUndecided: boolean;
  /** Undefined if there is nothing to say. `updateId` is the update that the mail is to carry. */
  letterFor(follower: Follower<Told>, updateId?: number): UnsentLetter | undefined;
}
