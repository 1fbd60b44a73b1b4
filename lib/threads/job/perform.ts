import type { DrillQuery } from '@/lib/base/core/drill';
import type { Store } from '@/lib/data/store/store';
import { DRILL_JOB, refusalOf, type JobOutcome, type JobRequest } from '@/lib/domain/admin/jobs';
import { performJob } from '@/lib/domain/jobs/registry';

/** A drill runs the worker's own code, so it cannot be listed with the other jobs, a layer below. */
export async function perform(store: Store, request: JobRequest): Promise<JobOutcome> {
  if (request.name !== DRILL_JOB) return performJob(store, request);
  const { runDrill } = await import('@/lib/threads/drill/drill');
  const { config, input, now } = request;
  return runDrill(store, config, input as DrillQuery, now).then((result) => ({ result }), refusalOf);
}
