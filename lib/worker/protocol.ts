import type { Config } from '@/lib/config/config';

export interface WorkerStart {
  config: Config;
  logLevel: string;
}

export type ToWorker =
  | { type: 'configure'; config: Config }
  /** The console or the API has changed what is paused, or the maintenance windows. */
  | { type: 'refresh'; what: 'targets' | 'windows' }
  | { type: 'check'; key: number }
  /** A ping has been stored. */
  | { type: 'ping' }
  /** Forget the backoff of channels and of the mail server. */
  | { type: 'retry' }
  | { type: 'stop' };
