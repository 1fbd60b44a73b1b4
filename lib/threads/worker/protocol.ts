import type { ConfigRejection } from '@/lib/base/core/types';
import type { Config } from '@/lib/data/config/config';
import type { WorkerCommand } from '@/lib/domain/admin/worker-commands';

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
