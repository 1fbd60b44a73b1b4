import { periodOf } from '@/lib/data/store/maintenance';
import { editMaintenance, stopMaintenance, windowWith } from '@/lib/domain/maintenance/changes';
import type { Paged, WindowItem } from '@/lib/domain/views/console-types';
import { windowPage, windowsAhead, withoutRepeats } from '@/lib/domain/views/windows';
import { windowItem } from '@/lib/routes/console/rows';
import {
  beforeOf,
  field,
  type ActionResult,
  type Screen,
  type ScreenContext,
} from '@/lib/routes/console/screen';

export interface MaintenanceView extends Paged {
  ahead: WindowItem[];
  past: WindowItem[];
}

const PAST_PER_PAGE = 25;

function stop(
  { adminService, actor, formValues }: ScreenContext,
  how: { series?: boolean; erase?: boolean },
): Promise<ActionResult> {
  return adminService.change(actor, (change): ActionResult => {
    const id = field(formValues, 'id') ?? '';
    // A page that was left open may offer to end a window that has already ended. Pressing that button must not remove
    // the window from history.
    const isOver = periodOf(windowWith(change, id)).to <= change.now;
    if (isOver && !how.erase && !how.series) return { done: 'over-already' };
    stopMaintenance(change, id, how);
    return { done: 'saved' };
  });
}

export const screen: Screen<MaintenanceView> = {
  role: 'viewer',
  tab: { name: 'Maintenance', position: 30 },
  load(reader, context) {
    const ahead = windowsAhead(reader);
    const before = beforeOf(context);
    const { page, older } = windowPage(reader, PAST_PER_PAGE + (before ? 0 : ahead.length), before);
    const running = ahead.filter(({ status }) => status === 'in_progress');
    const planned = ahead.filter(({ status }) => status === 'scheduled');
    const past = page.filter(({ status }) => status === 'completed');
    return {
      ahead: [...running, ...withoutRepeats(planned)].map(windowItem),
      past: past.map(windowItem),
      older,
    };
  },
  actions: {
    async extend({ adminService, actor, formValues }) {
      await adminService.change(actor, (change) =>
        editMaintenance(change, field(formValues, 'id') ?? '', { extend_by: '30m' }),
      );
      return { done: 'extended' };
    },
    stop: (context) => stop(context, {}),
    'stop-series': (context) => stop(context, { series: true }),
    erase: (context) => stop(context, { erase: true }),
  },
};
