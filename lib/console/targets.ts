import { parseBody, REQUESTS } from '@/lib/admin/requests';
import { checkNow, mute, reloadConfig, setPaused, unmute } from '@/lib/admin/targets';
import { DAY_MS } from '@/lib/core/duration';
import { paged } from '@/lib/core/lists';
import { problemsFirst } from '@/lib/core/overall';
import type { Text } from '@/lib/i18n/text';
import { isHiddenByConfig } from '@/lib/incidents/publish';
import { hiddenTextsOfWindow } from '@/lib/maintenance/publish';
import type { TargetItem } from '@/lib/views/console-types';
import { listIncidents, openIncidents } from '@/lib/views/incidents';
import { latencyOf, measureOf, rangeOf } from '@/lib/views/latency';
import { locationItems } from '@/lib/views/locations';
import { monitorProblems } from '@/lib/views/problems';
import { muteOf, type Service, type StatusReader } from '@/lib/views/reader';
import { BAR_DAYS } from '@/lib/views/types';
import { windowsAhead, withoutRepeats } from '@/lib/views/windows';
import { incidentItem, markingOutage, outageItem, targetItem, windowItem } from './rows';
import { beforeOf, field, type ActionResult, type Screen, type ScreenContext } from './screen';

const TARGETS_PER_PAGE = 200;
const RESULTS_PER_PAGE = 50;
const OPEN_INCIDENTS = 20;
const FAILING = 10;
const GROUPS = 500;
const WINDOWS = 3;
const OUTAGES = 10;

async function pause(
  { adminService, actor, formValues }: ScreenContext,
  paused: boolean,
): Promise<ActionResult> {
  await adminService.change(actor, (change) => setPaused(change, field(formValues, 'id') ?? '', paused));
  return { done: 'saved' };
}

const actions: Screen['actions'] = {
  pause: (context) => pause(context, true),
  resume: (context) => pause(context, false),
  async mute({ adminService, actor, formValues }) {
    const { duration } = parseBody(REQUESTS.Mute, { duration: field(formValues, 'duration') });
    await adminService.change(actor, (change) => mute(change, field(formValues, 'id') ?? '', duration));
    return { done: 'muted' };
  },
  async unmute({ adminService, actor, formValues }) {
    await adminService.change(actor, (change) => unmute(change, field(formValues, 'id') ?? ''));
    return { done: 'saved' };
  },
  check: async ({ adminService, actor, formValues }) => ({
    done: (await checkNow(adminService, actor, field(formValues, 'id') ?? '')) ? 'checked' : 'checking',
  }),
};

/** The recent incidents and the coming windows that a page shows without the words that one might expect. */
function hiddenItems(reader: StatusReader): { path: string; title: Text }[] {
  const { store, now } = reader;
  const incidents = store.incidents
    .allWritten()
    .filter((row) => (row.resolvedAt ?? now) > now - BAR_DAYS * DAY_MS && isHiddenByConfig(reader, row))
    .slice(0, OPEN_INCIDENTS)
    .flatMap(({ id }) => listIncidents(reader, { id, limit: 1 }));
  const windows = withoutRepeats(windowsAhead(reader)).filter(
    ({ row, title, message }) => hiddenTextsOfWindow(reader, { ...row, title, message }).length > 0,
  );
  return [
    ...incidents.map(({ id, title }) => ({ path: `/admin/incidents/${id}`, title })),
    ...windows.map(({ row, title }) => ({ path: `/admin/maintenance/${row.id}`, title })),
  ];
}

export const overview: Screen = {
  path: '/admin',
  role: 'viewer',
  show(reader, { adminService, query }) {
    const search = query.get('q')?.trim() ?? '';
    const [group, status] = [query.get('group') ?? '', query.get('status') ?? ''];
    const found = reader.services.filter(
      (each) =>
        `${each.target.id} ${each.name} ${each.group ?? ''}`.toLowerCase().includes(search.toLowerCase()) &&
        [each.group, ''].includes(group) &&
        [each.status, ''].includes(status),
    );
    const failing = problemsFirst(
      reader.services.filter((each) => each.status === 'down' || each.status === 'degraded'),
    );
    const itemOf = (service: Service): TargetItem => targetItem(reader, service);
    return {
      page: 'overview',
      configError: adminService.source.error,
      deliveryProblems: monitorProblems(reader).filter(({ kind }) => kind !== 'config'),
      hidden: hiddenItems(reader),
      open: openIncidents(reader, OPEN_INCIDENTS).map((incident) => incidentItem(reader, incident)),
      windows: withoutRepeats(windowsAhead(reader)).slice(0, WINDOWS).map(windowItem),
      locations: locationItems(reader),
      muted: reader.services.filter((service) => muteOf(reader, service)).map(({ name }) => name),
      failing: failing.slice(0, FAILING).map(itemOf),
      failingCount: failing.length,
      filter: {
        search,
        group,
        status,
        groups: [...new Set(reader.services.flatMap((each) => each.group ?? []))].slice(0, GROUPS),
      },
      targets: problemsFirst(found).slice(0, TARGETS_PER_PAGE).map(itemOf),
      total: reader.services.length,
      more: Math.max(0, found.length - TARGETS_PER_PAGE),
    };
  },
  actions: {
    ...actions,
    async reload({ adminService, actor }) {
      await reloadConfig(adminService, actor);
      return { done: 'reloaded' };
    },
  },
};

export const target: Screen = {
  path: '/admin/targets/{id}',
  role: 'viewer',
  show(reader, context) {
    const service = reader.get(context.id);
    const found = reader.store.results.before(
      service.row?.key ?? 0,
      beforeOf(context) ?? Number.MAX_SAFE_INTEGER,
      RESULTS_PER_PAGE + 1,
    );
    const [results, older] = paged(found, RESULTS_PER_PAGE, ({ at }) => at);
    const range = rangeOf(context.query.get('range'));
    const latency = service.isPolled ? latencyOf(reader, service, range) : null;
    const measure = measureOf(reader, service, range);
    const outages = reader.store.outages
      .latest(service.row?.key ?? 0, OUTAGES)
      .map((outage) => outageItem(outage, service.name));
    return { page: 'target', target: targetItem(reader, service), latency, measure, outages, results, older };
  },
  actions: { ...actions, 'outage-false': markingOutage(true), 'outage-real': markingOutage(false) },
};
