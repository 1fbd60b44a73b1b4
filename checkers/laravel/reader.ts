import type { Checker, ProbeContext } from '@/checkers/checker';
import type { Deadline } from '@/lib/io/net/deadline';
import type { BaseDir } from '@/lib/io/net/tls/pem';
import type { TlsSettings } from '@/lib/io/net/tls/settings';

export interface JobCounts {
  due: number;
  delayed: number;
  reserved: number;
  longestWaitMs: number;
  longestHeldMs: number;
}

export function isEmpty(jobs: JobCounts | null): boolean {
  return !jobs || jobs.due + jobs.delayed + jobs.reserved === 0;
}

/** What a reader found. Either half is null where it is not kept. */
export interface Queue {
  jobs: JobCounts | null;
  failed: number | null;
  /** What the detail should say of where we looked. */
  remark?: string;
  cursor?: string | undefined;
}

export interface QueueSource {
  dsn: string;
  password?: string | undefined;
  tls: TlsSettings | false | undefined;
  prefix: string;
  queue?: string[] | undefined;
  failed_window_ms?: number | undefined;
}

/** One place where Laravel can keep a queue. */
export interface QueueReader extends Pick<
  Checker<QueueSource>,
  'address' | 'secrets' | 'validate' | 'warn' | 'withoutPaths' | 'load'
> {
  /** Throws what is wrong with `dsn`, or returns it with its paths made absolute. */
  parse(dsn: string, baseDir: BaseDir): string;
  read(source: QueueSource, deadline: Deadline, context: ProbeContext): Promise<Queue>;
}
