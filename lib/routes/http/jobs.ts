// How the console and the API start a job.
import type { DrillQuery, Rehearsal, Replay } from '@/lib/base/core/drill';
import { DEFAULT_PAGE } from '@/lib/base/core/pages';
import { assertRole } from '@/lib/base/core/roles';
import { pageWith } from '@/lib/data/config/pages';
import { DRILL_JOB } from '@/lib/domain/admin/jobs';
import type { Actor, AdminService } from '@/lib/domain/admin/service';
import type { JOBS, ListUpload } from '@/lib/domain/jobs/registry';
import type { ReportQuery } from '@/lib/domain/reports/download';
import { applyImport } from '@/lib/domain/subscribers/import';
import type { ImportResult } from '@/lib/domain/subscribers/import-plan';
import type { Site } from '@/lib/domain/views/site';
import { csv } from './content';
import { fileResponse, uncached } from './responses';
import type { Snapshot } from './snapshot';

type Job<Name extends keyof typeof JOBS> = (typeof JOBS)[Name];

/** `site` is the status page that received the request. */
export async function runJob<Name extends keyof typeof JOBS>(
  { jobs, site: defaultSite }: AdminService,
  name: Name,
  input: Parameters<Job<Name>>[1],
  site: Site = defaultSite,
): Promise<ReturnType<Job<Name>>> {
  const request = { name, input, config: defaultSite.config, pageId: site.page.id, now: site.now() };
  return (await jobs.run(request)) as ReturnType<Job<Name>>;
}

export async function reportResponse(
  adminService: AdminService,
  query: ReportQuery,
  site?: Site,
): Promise<Snapshot> {
  const { name, type, bytes } = await adminService.jobs.track('Making a report', () =>
    runJob(adminService, 'reportFile', query, site),
  );
  const content = { status: 200, type, body: Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length) };
  return query.format === 'json' ? uncached(content) : fileResponse(content, name);
}

export async function exportResponse(adminService: AdminService, pageId: string): Promise<Snapshot> {
  const text = await adminService.jobs.track('Exporting subscribers', () =>
    runJob(adminService, 'exportSubscribers', pageId),
  );
  return fileResponse(
    csv(text),
    pageId === DEFAULT_PAGE ? 'subscribers.csv' : `subscribers-${pageId.replace(/[^\w.-]/g, '')}.csv`,
  );
}

export function previewImport(
  adminService: AdminService,
  actor: Actor,
  list: ListUpload,
): Promise<ImportResult> {
  assertRole(actor.role, 'admin');
  return adminService.jobs.track('Reading a list of subscribers', () =>
    runJob(adminService, 'foreseeImport', list),
  );
}

export function importSubscribers(
  adminService: AdminService,
  actor: Actor,
  list: ListUpload,
): Promise<ImportResult> {
  assertRole(actor.role, 'admin');
  const page = pageWith(adminService.site.config, list.pageId);
  return adminService.jobs.track('Importing subscribers', async (progress) =>
    applyImport(await runJob(adminService, 'planImport', list), {
      page,
      isUpdate: list.isUpdate,
      change: (work) => adminService.change(actor, work, 'admin'),
      onProgress: (done, total) => Object.assign(progress, { done, total }),
    }),
  );
}

export async function drillJob({ jobs, site }: AdminService, input: DrillQuery): Promise<Rehearsal | Replay> {
  const request = { name: DRILL_JOB, input, config: site.config, pageId: site.page.id, now: site.now() };
  return (await jobs.run(request)) as Rehearsal | Replay;
}
