// Changes to all windows of a schedule.
import { narrowedTo } from '@/lib/base/core/audience';
import { ApiError } from '@/lib/base/core/errors';
import { pagesShowingKeys } from '@/lib/data/store/incident-pages';
import { FROM_CONFIG, periodOf, type PlanRow, type WindowRow } from '@/lib/data/store/maintenance';
import type { Change } from '@/lib/domain/admin/service';
import { sourceOfPlan } from './plans';
import { changeWindow, planWindows } from './windows';

export type SeriesChanges = Partial<Pick<PlanRow, 'title' | 'message' | 'targetKeys' | 'notify'>>;

function planOf({ store }: Change, { source }: WindowRow, verb: string): PlanRow {
  if (source === FROM_CONFIG)
    throw new ApiError(409, 'from_config', `This comes from the config file. ${verb} it there.`);
  const plan = store.maintenance.plans().find(({ id }) => sourceOfPlan(id) === source);
  if (!plan) throw new ApiError(409, 'not_recurring', 'This window does not recur.');
  return plan;
}

export function stopSeries(change: Change, window: WindowRow): void {
  change.store.maintenance.removePlan(planOf(change, window, 'Remove').id);
  planWindows(change);
  change.note(`Stopped the recurring maintenance "${window.title}"`);
}

/** Windows that are over stay as they were. As for one window, new text never gets a wider audience. */
export function editSeries(change: Change, window: WindowRow, changes: SeriesChanges): void {
  const { store, now } = change;
  const plan = planOf(change, window, 'Change');
  const next = { ...plan, ...changes };
  const isReworded = next.title !== plan.title || next.message !== plan.message;
  const audience = isReworded
    ? narrowedTo(plan.audience, pagesShowingKeys(change, next.targetKeys))
    : plan.audience;
  store.maintenance.changePlan(plan.id, { ...changes, audience });
  for (const row of store.maintenance.since(now).filter(({ source }) => source === window.source))
    if (periodOf(row).to > now || row.startsAt > now)
      changeWindow(change, row, {
        ...changes,
        beforeEdit: row.beforeEdit && { ...row.beforeEdit, ...changes },
      });
  change.note(`Edited the recurring maintenance "${next.title}"`);
}
