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

/** What a reader found. `jobs` or `failed` is null if this database does not store it. */
export interface Queue {
  jobs: JobCounts | null;
  failed: number | null;
  /** A remark for the check's detail about where we looked. */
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
  /** Returns `dsn` with its paths made absolute. Throws if `dsn` is invalid. */
  parse(dsn: string, baseDir: BaseDir): string;
  read(source: QueueSource, deadline: Deadline, context: ProbeContext): Promise<Queue>;
}
