// The incidents and maintenance of the demo's made-up operator, written with the same functions as the console uses.
import { DAY_MS, MINUTE_MS } from '@/lib/base/core/duration';
import { isoTime } from '@/lib/base/core/time-format';
import type { IncidentStatus } from '@/lib/base/core/types';
import type { Config } from '@/lib/data/config/config';
import type { Store } from '@/lib/data/store/store';
import type { Change } from '@/lib/domain/admin/service';
import { addUpdate, declareIncident } from '@/lib/domain/incidents/changes';
import { changeIncident } from '@/lib/domain/incidents/corrections';
import { planMaintenance } from '@/lib/domain/maintenance/changes';

export function addSampleIncidents(store: Store, config: Config, now: number): void {
  const at = (daysAgo: number, minutes = 0): Change => {
    const then = now - daysAgo * DAY_MS + minutes * MINUTE_MS;
    const note = (action: string): void =>
      store.admin.record({ at: then, credential: 'the sample data', address: 'this machine', action });
    return { store, config, now: then, note, postToWorker: () => undefined };
  };
  const update = (
    id: number,
    daysAgo: number,
    updates: [minutes: number, IncidentStatus, string][],
  ): void => {
    for (const [minutes, status, message] of updates)
      addUpdate(at(daysAgo, minutes), `${id}`, { status, message, notify: false });
  };

  const begun = at(27).now;
  const [payments] = store.incidents.automaticBegunIn({ from: begun - MINUTE_MS, to: begun + MINUTE_MS });
  if (payments) {
    // Reopen the outages for a moment, as they were when the first update was written.
    const outages = store.outages.ofIncidents([payments.id]);
    store.outages.changeAll(outages, { endedAt: null });
    changeIncident(at(27, 6), `${payments.id}`, { title: 'Card payments are failing' });
    update(payments.id, 27, [
      [8, 'identified', 'A database failover did not finish. We are promoting the standby by hand.'],
      [48, 'resolved', 'Payments work again. No card was charged twice.'],
      [
        600,
        'postmortem',
        'The failover waited for a lock that a backup held. We have:\n\n- moved backups to the standby\n- given the failover a **30-second** limit',
      ],
    ]);
    for (const { id, endedAt } of outages) store.outages.change(id, { endedAt });
  }

  const message = 'Exports are waiting up to 20 minutes. None is lost.';
  const exports = declareIncident(at(6), {
    title: 'Delayed exports',
    message,
    targets: { jobs: 'degraded' },
  });
  update(exports.id, 6, [
    [25, 'monitoring', 'We added workers, and the queue is shrinking.'],
    [70, 'resolved', 'The queue is empty, and exports start at once again.'],
  ]);

  const window = { message: '', notify: false, duration: '45m' };
  planMaintenance(at(23), {
    ...window,
    title: 'Network upgrade',
    targets: ['website', 'payments', 'database'],
    starts_at: isoTime(at(18).now),
  });
  planMaintenance(at(0), {
    ...window,
    title: 'Database patching',
    message: 'Saving may pause for a few seconds.',
    targets: ['database', 'jobs'],
    schedule: '0 2 * * SUN',
  });
}
