import type { WorkerCommand } from '@/lib/admin/worker-commands';
import type { Config } from '@/lib/config/config';
import type { ConfigRejection } from '@/lib/core/types';

export interface WorkerStart {
  config: Config;
  logLevel: string;
  /** For a worker that starts after the file was refused. */
  rejection?: ConfigRejection | undefined;
}

export type ToWorker =
  | WorkerCommand
  | { type: 'configure'; config: Config }
  | { type: 'config-rejected'; rejection: ConfigRejection }
  | { type: 'stop' };
