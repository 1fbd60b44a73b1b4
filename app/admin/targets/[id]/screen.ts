import { paged } from '@/lib/base/core/lists';
import type { StoredResult } from '@/lib/base/core/types';
import type { MeasureView, OutageItem, Paged, TargetItem } from '@/lib/domain/views/console-types';
import { latencyOf, rangeOf } from '@/lib/domain/views/latency';
import type { LatencyView } from '@/lib/domain/views/types';
import { measureOf } from '@/lib/domain/views/values';
import { markingOutage, outageItem, targetItem } from '@/lib/routes/console/rows';
import { beforeOf, type Screen } from '@/lib/routes/console/screen';
import { targetActions } from '@/lib/routes/console/target-actions';

export interface TargetView extends Paged {
  target: TargetItem;
  latency: LatencyView | null;
  measure: MeasureView | null;
  outages: OutageItem[];
  results: StoredResult[];
}

const RESULTS_PER_PAGE = 50;
const OUTAGES = 10;

export const screen: Screen<TargetView> = {
  role: 'viewer',
  load(reader, context) {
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
    return { target: targetItem(reader, service), latency, measure, outages, results, older };
  },
  actions: { ...targetActions, 'outage-false': markingOutage(true), 'outage-real': markingOutage(false) },
};
