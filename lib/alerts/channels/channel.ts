import type { Message } from '../message';

export interface Letter {
  message: Message;
  messageId: string;
  inReplyTo: string | null;
}

export interface Receipt {
  recipient: string;
  /** `deferred` is tried again; `refused` is final. */
  outcome: 'accepted' | 'deferred' | 'refused';
  /** What the receiver said, without secrets. */
  reply: string;
}

export interface Channel {
  name: string;
  recipients: readonly string[];
  /** An id for a message, the same whenever `seed` is. */
  messageId(seed: string): string;
  /** Gives one receipt for each recipient. It throws when no message at all could get through now. */
  send(letter: Letter, recipients: readonly string[]): Promise<Receipt[]>;
}
