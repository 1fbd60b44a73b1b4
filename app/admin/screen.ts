import { DAY_MS } from '@/lib/base/core/duration';
import { isImpact, problemsFirst } from '@/lib/base/core/levels';
import type { InstanceItem } from '@/lib/base/core/standby';
import type { Text } from '@/lib/base/i18n/text';
import { configuredChannels } from '@/lib/data/config/sections/notifier';
import { reloadConfig } from '@/lib/domain/admin/targets';
import { isHiddenByConfig } from '@/lib/domain/incidents/publish';
import { hiddenTextsOfWindow } from '@/lib/domain/maintenance/publish';
import type {
  IncidentItem,
  LocationItem,
  MonitorProblem,
  TargetItem,
  WindowItem,
} from '@/lib/domain/views/console-types';
import { allOpen, listIncidents } from '@/lib/domain/views/incidents';
import { locationItems } from '@/lib/domain/views/locations';
import { monitorProblems } from '@/lib/domain/views/problems';
import { muteOf, type Service, type StatusReader } from '@/lib/domain/views/reader';
import { BAR_DAYS } from '@/lib/domain/views/types';
import { windowsAhead, withoutRepeats } from '@/lib/domain/views/windows';
import { incidentItem, targetItem, windowItem } from '@/lib/routes/console/rows';
import type { Screen } from '@/lib/routes/console/screen';
import { targetActions } from '@/lib/routes/console/target-actions';

export interface OverviewView {
  configError: { at: number; message: string } | null;
  problems: MonitorProblem[];
  hasNoChannel: boolean;
  mayAddTargets: boolean;
  /** Incidents and windows whose text is hidden on a page that shows them. */
  hidden: { path: string; title: Text }[];
  open: IncidentItem[];
  windows: WindowItem[];
  locations: LocationItem[];
  instances: InstanceItem[];
  /** The names of the muted targets. */
  muted: string[];
  /** The first few targets that have an outage or are degraded, regardless of the filter. */
  failing: TargetItem[];
  failingCount: number;
  filter: { search: string; group: string; status: string; groups: string[] };
  targets: TargetItem[];
  total: number;
  more: number;
}

const TARGETS_PER_PAGE = 200;
const OPEN_INCIDENTS = 20;
const FAILING = 10;
const GROUPS = 500;
const WINDOWS = 3;

/** The recent incidents and upcoming windows whose text is hidden on a page, which may surprise the operator. */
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

export const screen: Screen<OverviewView> = {
  role: 'viewer',
  tab: { name: 'Overview', position: 10 },
  isLive: true,
  load(reader, { adminService, actor, query }) {
    const search = query.get('q')?.trim() ?? '';
    const group = query.get('group') ?? '';
    const status = query.get('status') ?? '';
    const found = reader.services.filter(
      (each) =>
        `${each.target.id} ${each.name} ${each.group ?? ''}`.toLowerCase().includes(search.toLowerCase()) &&
        [each.group, ''].includes(group) &&
        [each.status, ''].includes(status),
    );
    const failing = problemsFirst(reader.services.filter((each) => isImpact(each.status)));
    const itemOf = (service: Service): TargetItem => targetItem(reader, service);
    return {
      configError: adminService.source.error,
      problems: monitorProblems(reader).filter(({ kind }) => kind !== 'config'),
      hasNoChannel: configuredChannels(reader.config.notifier).length === 0,
      mayAddTargets: reader.config.editable !== undefined && actor.role === 'admin',
      hidden: hiddenItems(reader),
      open: allOpen(reader, OPEN_INCIDENTS).map((incident) => incidentItem(reader, incident)),
      windows: withoutRepeats(windowsAhead(reader)).slice(0, WINDOWS).map(windowItem),
      locations: locationItems(reader),
      instances: reader.worker.standby?.instances ?? [],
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
    ...targetActions,
    async reload({ adminService, actor }) {
      await reloadConfig(adminService, actor);
      return { done: 'reloaded' };
    },
  },
};
