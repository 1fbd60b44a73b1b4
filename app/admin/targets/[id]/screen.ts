import type { Rehearsal, Replay } from '@/lib/base/core/drill';
import { ApiError } from '@/lib/base/core/errors';
import { paged } from '@/lib/base/core/lists';
import type { StoredResult } from '@/lib/base/core/types';
import type { MeasureView, OutageItem, Paged, TargetItem } from '@/lib/domain/views/console-types';
import { latencyOf, rangeOf } from '@/lib/domain/views/latency';
import type { LatencyView } from '@/lib/domain/views/types';
import { measureOf } from '@/lib/domain/views/values';
import { markingOutage, outageItem, targetItem } from '@/lib/routes/console/rows';
import { beforeOf, type Screen, type ScreenContext } from '@/lib/routes/console/screen';
import { targetActions } from '@/lib/routes/console/target-actions';
import { drillJob } from '@/lib/routes/http/jobs';

export interface TargetView extends Paged {
  target: TargetItem;
  latency: LatencyView | null;
  measure: MeasureView | null;
  outages: OutageItem[];
  results: StoredResult[];
  isEditable: boolean;
  drill: { asked: { for: string; flap: string }; answer: Rehearsal | Replay | { error: string } | null };
}

const RESULTS_PER_PAGE = 50;
const OUTAGES = 10;

async function drillOf({ adminService, id, query }: ScreenContext): Promise<TargetView['drill']> {
  const asked = { for: query.get('for') ?? '40m', flap: query.get('flap') ?? '' };
  const replay = query.get('replay') ?? undefined;
  if (!query.has('for') && !replay) return { asked, answer: null };
  const answer = await drillJob(adminService, { ids: [id], ...asked, replay }).catch((error: unknown) => {
    if (error instanceof ApiError) return { error: error.message };
    throw error;
  });
  return { asked, answer };
}

export const screen: Screen<TargetView> = {
  role: 'viewer',
  async load(reader, context) {
    const service = reader.get(context.id);
    const found = reader.store.results.before(
      service.row?.key ?? 0,
      beforeOf(context) ?? Number.MAX_SAFE_INTEGER,
      RESULTS_PER_PAGE + 1,
    );
    const [results, older] = paged(found, RESULTS_PER_PAGE, ({ at }) => at);
    const range = rangeOf(context.query.get('range'));
    const latency = service.hasLatency ? latencyOf(reader, service, range) : null;
    const measure = measureOf(reader, service, range);
    const outages = reader.store.outages
      .latest(service.row?.key ?? 0, OUTAGES)
      .map((outage) => outageItem(outage, service.name));
    const isEditable =
      context.actor.role === 'admin' && !!reader.config.editable?.targetIds.includes(service.target.id);
    const view = {
      target: targetItem(reader, service),
      latency,
      measure,
      outages,
      results,
      older,
      isEditable,
    };
    return { ...view, drill: await drillOf(context) };
  },
  actions: { ...targetActions, 'outage-false': markingOutage(true), 'outage-real': markingOutage(false) },
};
