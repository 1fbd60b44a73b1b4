import { copyFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { ROOT } from '../../support/command';
import { shopWithSubscribers } from '../../support/customers';
import { fake } from '../../support/rig';

// format-2-open.db was last written at 2026-03-10T12:00:00Z, and is never changed. Web is down and announced. Pay is
// down, with its DOWN and its mail still waiting. An incident and three windows (past, running, ahead) were mailed.
test('what was open in format 2 goes on after the upgrade: nothing is announced again, and everything gets its end', async () => {
  const rig = await shopWithSubscribers();
  rig.configure({
    notifier: { down_threshold: '3m', smtp: rig.smtp.settings },
    targets: ['Web', 'Pay', 'Api', 'Docs'].map((name) => fake(name)),
  });
  rig.close();
  copyFileSync(join(ROOT, 'test/fixtures/format-2-open.db'), rig.path);
  rig.open();
  const after = async (letters) => {
    for (const letter of letters)
      await (rig.feed(['Web', 'Pay'], letter), rig.syncMaintenance(), rig.deliver());
    return rig.arrived();
  };
  expect(rig.api('incidents').incidents.map(({ id, title, status }) => `${id} ${title}: ${status}`)).toEqual([
    '4 Pay outage: investigating',
    '3 Web outage: investigating',
    '2 Slow docs: investigating',
    '1 Api outage: resolved',
  ]);
  expect(await after('xxx')).toEqual(['ann Detected: Pay outage', 'ops DOWN: Pay']);
  expect(await after('u'.repeat(10))).toEqual([
    'ann Resolved: Pay outage',
    'ann Resolved: Web outage',
    'ops RECOVERY: 2 services',
  ]);
  await rig.call('POST /incidents/2/updates', { status: 'resolved', message: 'Fixed.' });
  await rig.call('DELETE /maintenance/3');
  expect(await after('u'.repeat(20))).toEqual([
    'ann Cancelled maintenance: Ahead',
    'ann Maintenance completed: Running',
    'ann Resolved: Slow docs',
  ]);
});
