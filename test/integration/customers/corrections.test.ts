// What subscribers hear when a correction meets a service that the page no longer shows, or that fails elsewhere.
import { expect, test } from 'vitest';
import { shopWithSubscribers } from '../../support/customers';
import { addReaders } from '../../support/readers';
import { fake } from '../../support/rig';

const PAY_PRIVATE = { targets: [fake('Web'), fake('Pay', { public: false })] };
const UNLISTED = 'We no longer report on a service that you follow, so we cannot say whether it works.';

async function shopWithBothFailing() {
  const rig = await shopWithSubscribers();
  rig.add('all');
  rig.add('pay', 'Pay');
  rig.feed(['Web', 'Pay'], 'uxxxx');
  await rig.arrived();
  return Object.assign(rig, {
    said: () =>
      Object.fromEntries(rig.last.map(({ recipients, text }) => [recipients[0], text.split('\n\n')[1]])),
    markFalse(target) {
      const { id } = rig.api('incident', '1', '', 'admin').outages.find((each) => each.target === target);
      return rig.call(`PATCH /outages/${id}`, { false_alarm: true });
    },
  });
}

test('a real outage that leaves the page is not called a false alarm along with the rest', async () => {
  const rig = await shopWithBothFailing();
  rig.configure(PAY_PRIVATE);
  await rig.markFalse('Web');
  expect(await rig.arrived()).toEqual([
    'all Correction: Web outage',
    'pay No longer reported: A service that you follow',
  ]);
  expect(rig.said()).toEqual({
    'all@home.test': `We reported Web as affected by mistake. The rest of this incident stands. ${UNLISTED}`,
    'pay@home.test': UNLISTED,
  });
});

test("a false alarm of the page's own part names its services, not the title of the real incident", async () => {
  const rig = await shopWithBothFailing();
  rig.configure(PAY_PRIVATE);
  await rig.arrived();
  await rig.call('PATCH /incidents/1', { title: 'Data centre fire' });
  await rig.markFalse('Web');
  expect(await rig.arrived()).toEqual(['all False alarm: Web outage']);
});

test('a service that waits for a person to resolve it gets a last word when it leaves the page', async () => {
  const rig = await shopWithBothFailing();
  rig.feed(['Web', 'Pay'], 'u'.repeat(8));
  await rig.arrived();
  await rig.call('POST /incidents/1/updates', { status: 'investigating', message: 'It is not over.' });
  await rig.arrived();
  rig.configure(PAY_PRIVATE);
  await rig.arrived();
  expect(rig.said()).toEqual({ 'all@home.test': UNLISTED, 'pay@home.test': UNLISTED });
});

test('a correction says that all is not well with a service that fails in another incident', async () => {
  const rig = await shopWithBothFailing();
  const declared = { title: 'Cards fail', message: 'Sorry.', targets: { Pay: 'down' }, separate: true };
  await rig.call('POST /incidents', declared);
  await rig.arrived();
  await rig.markFalse('Pay');
  await rig.arrived();
  expect(rig.said()['pay@home.test']).toMatch(
    /by mistake\..* This does not mean that all is well with Pay\./,
  );
});

test('declared impact is reported without its text, if the page was opened to all while the mail waited', async () => {
  const rig = await shopWithSubscribers();
  const page = { id: 'client', public_url: '/client', show: { targets: ['Pay'] } };
  rig.configure({ pages: [{ ...page, access: { basic_auth: { user: 'guest', password: 'pass' } } }] });
  addReaders(rig.store, ['client@home.test'], null, rig.now, 'client', 'basic_auth');
  await rig.call('POST /incidents', { title: 'Secret', message: 'Secret', targets: { Pay: 'down' } });
  rig.configure({ pages: [page] });
  expect(await rig.arrived()).toEqual(['client Detected: Pay outage']);
  expect(rig.last[0].raw).not.toMatch(/Secret/);
});

test('a service that is still declared as down is reported again when it returns to the page', async () => {
  const rig = await shopWithSubscribers();
  rig.add('all');
  await rig.call('POST /incidents', { title: 'Both', message: '.', targets: { Web: 'down', Pay: 'down' } });
  await rig.arrived();
  const { targets } = rig.written;
  rig.configure(PAY_PRIVATE);
  await rig.arrived();
  expect(rig.last[0].text).toContain(UNLISTED);
  rig.configure({ targets });
  rig.wait('5m');
  await rig.arrived();
  expect(rig.last[0].text).toContain('Affected: Web and Pay');
});

test('an update that is merged into an incident that is over does not list that one as affected', async () => {
  const rig = await shopWithSubscribers();
  rig.add('all');
  rig.feed('Pay', `uxxxx${'u'.repeat(30)}`);
  await rig.arrived();
  rig.wait('2h');
  const { id } = await rig.call('POST /incidents', { title: 'Slow', message: '.', targets: { Web: 'down' } });
  await rig.arrived();
  await rig.call(`POST /incidents/${id}/updates`, { status: 'monitoring', message: 'Better.', targets: {} });
  await rig.call(`POST /incidents/${id}/merge`, { into: 1 });
  await rig.arrived();
  expect(rig.last[0].text).toContain('Affected: Web\n');
});

test('a part that is split off after the end is not reported as a present problem', async () => {
  const rig = await shopWithSubscribers();
  rig.add('pay', 'Pay');
  const { id } = await rig.call('POST /incidents', {
    title: 'Both',
    message: '.',
    targets: { Web: 'down', Pay: 'down' },
  });
  await rig.call(`POST /incidents/${id}/updates`, { status: 'resolved', message: 'Done.' });
  await rig.call(`POST /incidents/${id}/split`, { targets: ['Pay'] });
  expect(await rig.arrived()).toContain('pay Investigating (since resolved): Pay outage');
  expect(rig.last.map(({ text }) => text).join()).not.toContain('We are reporting a problem');
});

test('an update is mailed after all, if it waited through a false alarm that is undone', async () => {
  const rig = await shopWithSubscribers();
  rig.add('all');
  rig.wait('1m');
  await rig.call('POST /incidents', {
    title: 'Cards fail',
    message: 'We are on it.',
    targets: { Pay: 'down' },
  });
  rig.add('late');
  await rig.call('PATCH /incidents/1', { false_alarm: true });
  expect(await rig.arrived()).toEqual([]);
  rig.wait('5m');
  await rig.call('PATCH /incidents/1', { false_alarm: false });
  expect(await rig.arrived()).toEqual(['all Investigating: Cards fail']);
  expect(rig.last[0].text).toContain('We are on it.');
  rig.wait('5m');
  expect(await rig.arrived()).toEqual([]);
});

test('an update is mailed after all, if its service was off the page when its turn came', async () => {
  const rig = await shopWithSubscribers();
  rig.add('pay', 'Pay');
  rig.wait('1m');
  await rig.call('POST /incidents', { title: 'Cards fail', message: '.', targets: { Pay: 'down' } });
  const { targets } = rig.written;
  rig.configure(PAY_PRIVATE);
  expect(await rig.arrived()).toEqual([]);
  rig.configure({ targets });
  rig.wait('5m');
  expect(await rig.arrived()).toEqual(['pay Investigating: Cards fail']);
});

test.each(['down', 'partial'])(
  'a declared %s does not count while its target is out of the config',
  async (state) => {
    const downtimeAfter = async (absence) => {
      const rig = await shopWithSubscribers();
      await rig.call('POST /incidents', { title: 'Cards fail', message: '.', targets: { Pay: state } });
      rig.wait('10m');
      const { targets } = rig.written;
      rig.configure({ targets: [fake('Web')] });
      if (absence) rig.wait(absence);
      rig.configure({ targets });
      rig.wait('10m');
      const { variants } = await rig.handle('GET', '/api/v1/report', '');
      const { targets: rows } = JSON.parse(String(variants.identity.body));
      return rows.find(({ id }) => id === 'Pay')[`${state}_seconds`];
    };
    const withoutAbsence = await downtimeAfter();
    expect(withoutAbsence).toBeGreaterThan(0);
    expect(await downtimeAfter('5h')).toBe(withoutAbsence);
  },
);

test('a report lists windows and corrections only for the time in which their target was in the config', async () => {
  const rig = await shopWithSubscribers();
  const plan = (title, starts_at, duration) =>
    rig.call('POST /maintenance', { title, starts_at, duration, notify: false });
  const [start, middle] = [rig.in('0s'), rig.in('1h')];
  rig.feed('Pay', 'u');
  rig.wait('9m');
  const { targets } = rig.written;
  rig.configure({ targets: targets.filter(({ name }) => name !== 'Pay') });
  rig.wait('2h');
  rig.configure({ targets });
  rig.wait('30m');
  await plan('While it was away', middle, '5m');
  const { id } = await plan('Across', start, '150m');
  await rig.call(`DELETE /maintenance/${id}`);

  const { variants } = await rig.handle('GET', '/api/v1/report', '');
  const rows = JSON.parse(String(variants.identity.body)).targets.map((row) => [
    row.id,
    row.maintenance.map(({ title }) => title),
    row.maintenance_added_afterwards_seconds,
    row.corrections.map(({ seconds }) => seconds / 60),
  ]);
  expect(rows.sort()).toEqual([
    ['Pay', [], 0, [10, 20]],
    ['Vault', ['While it was away'], 300, [150]],
    ['Web', ['While it was away'], 300, [150]],
  ]);
});
