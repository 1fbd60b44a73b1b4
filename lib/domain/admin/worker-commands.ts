import type { OwnNotice, ProblemEnd } from '@/lib/base/core/alert';

/** What the web side asks of the worker thread after a change. */
export type WorkerCommand =
  /** The console or the API has changed what is paused, or the maintenance windows. */
  | { type: 'refresh'; what: 'targets' | 'windows' }
  | { type: 'check'; key: number }
  /** A ping has been stored. */
  | { type: 'ping' }
  /** A check-in's ping arrived, but could not be stored. */
  | { type: 'ping-refused'; id: string; at: number; cause: string }
  /** An event from a sender of alerts has been stored. */
  | { type: 'inbound'; sender: string }
  | { type: 'notice'; notice: OwnNotice | ProblemEnd }
  /** Forget the backoff of channels and of the mail server. */
  | { type: 'retry' };
