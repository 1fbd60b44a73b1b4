// A partial outage, wherever a status appears.
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { ROOT } from '../../support/command';
import { shopWithSubscribers } from '../../support/customers';
import { problemsOf } from '../../support/files';
import { fake, Rig } from '../../support/rig';
import { startVendor } from '../../support/vendors';

const DECLARED = { title: 'Some cards fail', message: 'We are on it.', targets: { Pay: 'partial' } };

/** The operator and one subscriber get mail. */
async function shop(changes = {}) {
  const rig = await shopWithSubscribers();
  const { notifier } = rig.written;
  rig.configure({ notifier: { ...notifier, smtp: { ...notifier.smtp, to: ['ops@shop.test'] } }, ...changes });
  rig.add('all');
  const mailsTo = (name) => rig.smtp.mails.filter(({ recipients }) => recipients[0].startsWith(name));
  return Object.assign(rig, {
    mailsTo,
    subjectsTo: (name) => mailsTo(name).map(({ subject }) => subject.replace('[Status] ', '')),
    entries: () =>
      rig
        .api('incident', '1')
        .updates.map(({ message }) => message)
        .reverse(),
    async live(id, letters) {
      for (const letter of letters) await (rig.feed(id, letter), rig.deliver(), rig.deliver());
    },
  });
}

const report = async (rig, query = '') =>
  String((await rig.handle('GET', '/api/v1/report', query)).variants.identity.body);
const figures = async (rig, id) => JSON.parse(await report(rig)).targets.find((each) => each.id === id);

describe('its announcement', () => {
  test('says that it is partial, once to the operator and once to customers', async () => {
    const rig = await shop();
    await rig.live('Pay', `u${'p'.repeat(8)}${'u'.repeat(8)}`);
    expect(rig.subjectsTo('ops')).toEqual(['DOWN: Pay (partial outage)', 'RECOVERY: Pay']);
    expect(rig.mailsTo('ops')[0].text).toContain('Pay is partly down');
    expect(rig.subjectsTo('all')).toEqual([
      'Detected: Partial outage of Pay',
      'Resolved: Partial outage of Pay',
    ]);
    expect(rig.entries()).toEqual(['Pay has a partial outage.', 'Pay is working again.']);
  });

  test('is followed by one more when it becomes a full outage, and by none while it wavers', async () => {
    const rig = await shop();
    await rig.live('Pay', 'uppppppxxx');
    rig.restart();
    await rig.live('Pay', `pppxxxpppxxxpp${'u'.repeat(8)}`);
    expect(rig.subjectsTo('ops')).toEqual([
      'DOWN: Pay (partial outage)',
      'DOWN: Pay (now a full outage)',
      'RECOVERY: Pay',
    ]);
    expect(rig.subjectsTo('all')).toEqual([
      'Detected: Partial outage of Pay',
      'Update: Pay outage',
      'Resolved: Pay outage',
    ]);
    expect(rig.mailsTo('all')[1].text).toContain('Pay is now fully down.');
    expect(rig.entries()).toEqual([
      'Pay has a partial outage.',
      'Pay is now fully down.',
      'Pay is working again.',
    ]);
  });

  test('is not made for a full outage that eases', async () => {
    const rig = await shop();
    await rig.live('Pay', 'uxxxxxxpppppp');
    expect(rig.status('Pay')).toBe('partial');
    expect(rig.subjectsTo('ops')).toEqual(['DOWN: Pay']);
    expect(rig.subjectsTo('all')).toEqual(['Detected: Pay outage']);
  });

  test('is that of a full outage, if it became one before its threshold', async () => {
    const rig = await shop();
    rig.feed('Pay', 'upp', '20s');
    await rig.live('Pay', 'xxxxxx');
    expect(rig.subjectsTo('ops')).toEqual(['DOWN: Pay']);
    expect(rig.entries()).toEqual(['Our checks of Pay began failing.']);
  });

  test("of a full outage still reaches customers after a person's update, and the operator after a mute", async () => {
    const rig = await shop();
    await rig.live('Pay', 'upppppp');
    await rig.call('POST /incidents/1/updates', { status: 'identified', message: 'One region is gone.' });
    await rig.call('POST /targets/Pay/mute', { duration: '1h' });
    await rig.live('Pay', 'pxxx');
    expect(rig.mailsTo('all').at(-1).text).toContain('Pay is now fully down.');
    expect(rig.subjectsTo('ops')).toHaveLength(1);
    await rig.call('POST /targets/Pay/unmute');
    await rig.live('Pay', 'xx');
    expect(rig.subjectsTo('ops').slice(1)).toEqual(['DOWN: Pay (now a full outage)']);
  });

  test('opens one alert at a pager, which its recovery closes, also while the target is unsteady', async () => {
    const pager = await startVendor('pagerduty', 'pager');
    const rig = new Rig({
      notifier: { down_threshold: '0s', channels: [pager.channel] },
      targets: [fake('Pay')],
    });
    for (const letter of `uppuppuppxx${'u'.repeat(7)}`) await (rig.feed('Pay', letter), rig.sender.deliver());
    const events = pager.requests.map(({ body }) => body);
    expect(events.map((each) => each.event_action)).toEqual([
      'trigger',
      'resolve',
      'trigger',
      'trigger',
      'resolve',
    ]);
    expect(new Set(events.slice(2).map((each) => each.dedup_key)).size).toBe(1);
  });
});

describe('its status', () => {
  test('shows on the page, in both APIs, in a badge and in the metrics', async () => {
    const rig = new Rig({ targets: [fake('Web'), fake('Pay')] });
    rig.feed(['Web', 'Pay'], 'u');
    expect(rig.api('status').counts).not.toHaveProperty('partial');
    expect(await rig.document('/metrics')).not.toContain('partial');
    for (let minute = 0; minute < 6; minute++) {
      rig.feed('Web', 'u', '0s');
      rig.feed('Pay', 'p');
    }

    expect(rig.home()).toMatchObject({
      frame: { status: 'partial', headline: 'Pay has a partial outage' },
      open: [{ title: 'Partial outage of Pay', impact: 'partial' }],
      groups: [{ services: [{}, { status: 'partial', days: expect.stringMatching(/p$/) }] }],
    });
    expect(rig.page((pages) => pages.history()).calendar.days[9].kind).toBe('partial');
    expect(rig.api('status')).toMatchObject({ status: 'partial', counts: { partial: 1 } });
    expect(JSON.parse(await rig.document('/api/v2/summary.json'))).toMatchObject({
      status: { indicator: 'major' },
      components: [{ status: 'operational' }, { status: 'partial_outage' }],
      incidents: [{ impact: 'major' }],
    });
    expect(await rig.document('/badge/Pay/status.svg')).toContain('partial outage');
    expect(existsSync(join(ROOT, 'public/icons/partial.svg'))).toBe(true);
    expect(await rig.document('/feed.atom')).toContain('Partial outage of Pay');
    expect(await rig.document('/metrics')).toMatch(/target_status\{id="Pay".*status="partial"\} 1/);
  });

  test('of a service that is not critical leaves the banner degraded', () => {
    const rig = new Rig({ targets: [fake('Blog', { critical: false })] });
    rig.feed('Blog', 'upp');
    expect(rig.home().frame).toMatchObject({ status: 'degraded', headline: 'Blog has a partial outage' });
  });
});

describe('its weight in uptime', () => {
  const hourly = (more = {}) =>
    new Rig({ scheduler: { interval: '1h' }, targets: [fake('Pay')], ...more }, '2026-03-10T00:00:00Z');

  test('is 0.3, or the share that the check found', async () => {
    const rig = hourly();
    rig.feed('Pay', 'uuuuuupp', '1h');
    rig.feed('Pay', 'pp', '1h', { share: 0.25 });
    expect(await figures(rig, 'Pay')).toMatchObject({
      uptime: 89,
      outages: 1,
      down_seconds: 0,
      partial_seconds: 4 * 3600,
      partial_downtime_seconds: 3960,
    });
    expect(rig.api('target', 'Pay').uptime['24h']).toBe(89);
    expect(await report(rig, 'format=html')).toContain(
      '1 h 6 min of its 4 h of partial outage counts as downtime',
    );
    expect(rig.page((pages) => pages.service('Pay')).partial).toEqual({
      ms: 14_400_000,
      countedMs: 3_960_000,
    });
  });

  test('stays as it was when partial_weight changes', async () => {
    const rig = hourly();
    rig.feed('Pay', 'uuuuppuuuu', '1h');
    await rig.call('POST /incidents', { ...DECLARED, started_at: rig.in('-2h'), resolved_at: rig.in('-1h') });
    rig.configure({ incidents: { partial_weight: 1 } });
    expect((await figures(rig, 'Pay')).uptime).toBe(91);
    rig.feed('Pay', 'ppuuuuuuuu', '1h');
    expect((await figures(rig, 'Pay')).uptime).toBe(85.5);
  });

  test('goes with a false alarm, which the report lists', async () => {
    const rig = hourly();
    rig.feed('Pay', 'uppu', '1h');
    await rig.call('PATCH /incidents/1', { false_alarm: true });
    expect(await figures(rig, 'Pay')).toMatchObject({
      uptime: 100,
      partial_seconds: 0,
      false_alarm_seconds: 7200,
    });
  });

  test('applies when a person declares a failing service partial, which the report lists', async () => {
    const rig = hourly();
    rig.feed('Pay', 'uuuuuuxx', '1h');
    await rig.call('POST /incidents', DECLARED);
    rig.feed('Pay', 'xx', '1h');
    expect(rig.home()).toMatchObject({ frame: { status: 'partial' }, open: [{ impact: 'partial' }] });
    expect(await figures(rig, 'Pay')).toMatchObject({
      uptime: 74,
      down_seconds: 7200,
      down_declared_partial_seconds: 7200,
    });
    expect(await report(rig, 'format=html')).toContain(
      'for 2 h its checks found it down, but the outage was declared partial',
    );
  });

  test.each([30, -0.1, 'a third'])('cannot be %s', (weight) => {
    expect(problemsOf({ incidents: { partial_weight: weight } }).join()).toContain(
      'must be a number from 0 to 1',
    );
  });
});
