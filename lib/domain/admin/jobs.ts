import { ApiError } from '@/lib/base/core/errors';
import type { Config } from '@/lib/data/config/config';
import type { JobProgress } from '@/lib/domain/views/console-types';

/** What a job from lib/domain/jobs needs to run on another thread. */
export interface JobRequest {
  name: string;
  input: unknown;
  config: Config;
  pageId: string;
  now: number;
}

/** An error loses its class when it crosses threads, so an `ApiError` is returned as plain data. */
export type JobOutcome = { result: unknown } | { refusal: Pick<ApiError, 'httpStatus' | 'code' | 'message'> };

export const DRILL_JOB = 'drill';

/** Any other error is thrown again. */
export function refusalOf(error: unknown): JobOutcome {
  if (!(error instanceof ApiError)) throw error;
  return { refusal: { httpStatus: error.httpStatus, code: error.code, message: error.message } };
}

/** Runs work that takes too long for the web thread, and tracks its progress. */
export class Jobs {
  private readonly running = new Set<JobProgress>();
  private last: Promise<unknown> = Promise.resolve();

  constructor(private readonly runOnThread: (request: JobRequest) => Promise<JobOutcome>) {}

  list(): JobProgress[] {
    return [...this.running].map((progress) => ({ ...progress }));
  }

  /** The console shows `label` while `work` goes on, and the counts that `work` puts into its argument. */
  async track<Value>(label: string, work: (progress: JobProgress) => Promise<Value>): Promise<Value> {
    const progress = { label, done: 0, total: 0 };
    this.running.add(progress);
    try {
      return await work(progress);
    } finally {
      this.running.delete(progress);
    }
  }

  /** Jobs run one at a time, to leave a core and memory for the page and the checks. */
  async run(request: JobRequest): Promise<unknown> {
    const turn = this.last.then(() => this.runOnThread(request));
    this.last = turn.catch(() => undefined);
    const outcome = await turn;
    if ('result' in outcome) return outcome.result;
    throw new ApiError(outcome.refusal.httpStatus, outcome.refusal.code, outcome.refusal.message);
  }
}
