// What incidents and windows have in common for subscribers.
import type { Letter, Position } from '@/lib/base/core/mailing';
import type { StatusReader } from '@/lib/domain/views/reader';
import type { Follower } from './decide-incident';

/** What one page's visitors see at one moment. */
export interface PageState {
  reader: StatusReader;
  /** The services that are failing now. */
  failingKeys: ReadonlySet<number>;
}

/** A letter whose place in a thread is not known yet. */
export type UnsentLetter = Omit<Letter, 'position'> & { position: Pick<Position, 'told' | 'isOpen'> };

/** One incident or window, as one page has it at one moment. */
export interface Story<Told = Position['told']> {
  /** All that the decisions depend on. */
  facts: object;
  isShown: boolean;
  showsUpdate?(id: number): boolean;
  /** Whether the follower's letter would carry the update. */
  owesUpdate?(follower: Follower<Told>, id: number): boolean;
  /** Good news is held back by something that its own timeline will not show to be over. */
  isWaiting: boolean;
  /** Some of that is about an announced outage, which is owed also to those who have heard nothing yet. */
  holdsAnnouncement?: boolean;
  /** As `isWaiting`, for news of any kind, and for a short time only. */
  isUndecided: boolean;
  /** Undefined if there is nothing to say. `updateId` is the update that the mail is to carry. */
  letterFor(follower: Follower<Told>, updateId?: number): UnsentLetter | undefined;
}
