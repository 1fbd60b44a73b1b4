import type { Config } from '@/lib/config/config';

export interface WorkerStart {
  config: Config;
  logLevel: string;
}

export type ToWorker = { type: 'configure'; config: Config } | { type: 'stop' };
