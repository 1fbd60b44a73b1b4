import { describe, expect, test } from 'vitest';
import { MAX_OPEN_ALERTS } from '@/lib/data/store/inbound';
import { check, problemsOf } from '../../support/files';
import { firing, group, inbound, InboundRig, resolved, TOKEN } from '../../support/inbound';
import { everyRow } from '../../support/sources';

const shop = (keys = {}) => new InboundRig([inbound('Shop', keys)]);
const dead = firing('Dead');
const outagesOf = (rig) => rig.store.outages.before(rig.watched[0].key, Infinity);

describe('status', () => {
  test('a new target has no data and alerts nobody, until any valid event comes', async () => {
    const rig = shop({ match: { service: 'shop' } });
    await rig.run('10m');
    expect(rig.shown).toMatchObject({ status: 'unknown', checked_at: null });
    expect(rig.due()).toEqual([]);
    expect(await rig.send(group([firing('Other', { service: 'mail' })]))).toBe('up');
  });

  test("targets that share a token each take their alerts, by each alert's own status", async () => {
    const severity = { major: 'partial' };
    const rig = new InboundRig(
      ['A', 'B', 'C', 'D'].map((name) => inbound(name, { match: { of: name }, severity })),
    );
    const alerts = [
      firing('a', { of: 'A', severity: 'warning' }),
      firing('b', { of: 'B', severity: 'major' }),
      firing('c', { of: 'C' }),
      resolved(firing('d', { of: 'D' })),
    ];
    await rig.send(group(alerts, { status: 'resolved' }));
    expect(['A', 'B', 'C', 'D'].map((id) => rig.status(id))).toEqual(['degraded', 'partial', 'down', 'up']);
  });

  test('one event is enough for downtime and the threshold to advance', async () => {
    const rig = shop();
    await rig.send(group([dead]));
    await rig.run('4m');
    expect(rig.due()).toEqual([]);
    await rig.run('5m59s');
    expect(rig.due()).toEqual(['down Shop']);
    expect(await rig.send(group([resolved(dead)]))).toBe('up');
    expect(rig.minutes('Shop').down).toBe(10);
    expect(rig.api('results', 'Shop').results).toHaveLength(2);
  });

  test('an edit of match applies to the alerts that are already firing', async () => {
    const rig = shop({ match: { alertname: 'Other' } });
    expect(await rig.send(group([dead]))).toBe('up');
    rig.configure({ targets: [inbound('Shop')] });
    await rig.run('1s');
    expect(rig.shown.status).toBe('down');
  });

  test("Grafana's alerts about a data source are no data, also for a target that matches the rule's name", async () => {
    for (const name of ['DatasourceNoData', 'DatasourceError']) {
      const rig = shop({ match: { alertname: 'Errors' } });
      const alert = firing(name, { rulename: 'Errors' });
      expect(await rig.send(group([alert]))).toBe('unknown');
      expect(await rig.send(group([resolved(alert)]))).toBe('up');
    }
  });

  test.each(['uplink', 'storage'])(
    'while events cannot reach us (%s), only a firing alert counts',
    async (obstacle) => {
      const rig = new InboundRig([inbound('Shop'), inbound('Mail', { match: { service: 'mail' } })]);
      await rig.send(group([dead]));
      await rig.run('1m', obstacle);
      expect([rig.status('Shop'), rig.status('Mail')]).toEqual(['down', 'unknown']);
    },
  );
});

describe('retries', () => {
  test('duplicates and late retries count once, and only a new episode reopens', async () => {
    const rig = shop();
    const again = firing('Dead', {}, 5);
    const statuses = [];
    for (const alert of [
      dead,
      dead,
      resolved(dead),
      resolved(dead),
      dead,
      again,
      resolved(dead),
      resolved(again),
    ])
      statuses.push(await rig.send(group([alert])));
    expect(statuses).toEqual(['down', 'down', 'up', 'up', 'up', 'down', 'down', 'up']);
    expect([...outagesOf(rig)]).toHaveLength(2);
  });

  test('a "resolved" that overtakes its "firing" wins', async () => {
    const rig = shop();
    await rig.send(group([resolved(dead)]));
    expect(await rig.send(group([dead]))).toBe('up');
  });

  test('an alert that was added by hand, with a start in the future, can be resolved', async () => {
    const rig = shop();
    expect(await rig.send(group([{ ...dead, startsAt: '2999-01-01T00:00:00Z' }]))).toBe('down');
    expect(await rig.send(group([resolved(dead)]))).toBe('up');
  });

  test('an episode that is still said to fire an hour after its end is believed', async () => {
    const rig = shop();
    await rig.send(group([resolved(dead)]));
    rig.wait('61m');
    expect(await rig.send(group([dead]))).toBe('down');
  });
});

describe('a lost "resolved"', () => {
  test('becomes no data after the usual repeat, tells the operator, and ends with a pause and a resume', async () => {
    const rig = shop();
    await rig.send(group([dead]));
    rig.wait('4h10m');
    await rig.run('1m');
    expect(rig.shown.status).toBe('down');
    rig.wait('20m');
    await rig.run('6m');
    expect(rig.shown).toMatchObject({ status: 'unknown', reason: expect.stringContaining('max_silence') });
    expect(rig.due()).toContain('blind Shop');
    rig.wait('60d');
    rig.restart();
    expect(await rig.send(group([], { groupKey: 'other' }))).toBe('unknown');

    await rig.call('POST /targets/Shop/pause');
    await rig.call('POST /targets/Shop/resume');
    await rig.run('1s');
    expect(rig.shown.status).toBe('up');
    expect(await rig.send(group([dead]))).toBe('down');
    await rig.call('POST /targets/Shop/pause');
    await rig.call('POST /targets/Shop/resume');
    await rig.run('1s');
    expect(rig.shown.status).toBe('down');
  });

  test('each repeat restarts max_silence', async () => {
    const rig = shop({ max_silence: '2m' });
    for (let count = 0; count < 3; count++) {
      await rig.send(group([dead]));
      await rig.run('90s');
      expect(rig.shown.status).toBe('down');
    }
    await rig.run('1m');
    expect(rig.shown.status).toBe('unknown');
  });

  test('absence from a truncated group, another group or a late retry means nothing', async () => {
    const rig = shop();
    await rig.send(group([firing('Dead', {}, 5)]));
    const later = firing('Slow', { severity: 'warning' }, 9);
    expect(await rig.send(group([later], { truncatedAlerts: 1 }))).toBe('down');
    expect(await rig.send(group([later], { groupKey: 'other' }))).toBe('down');
    expect(await rig.send(group([firing('Early', { severity: 'warning' }, 1)]))).toBe('down');
  });

  test('absence from a complete group is no data, until the rest of the group resolves later', async () => {
    const rig = shop();
    const slow = firing('Slow', { severity: 'warning' }, 9);
    await rig.send(group([dead]));
    expect(await rig.send(group([slow]))).toBe('unknown');
    expect(await rig.send(group([resolved(slow)]))).toBe('up');
  });

  test('a silenced alert does not recover when its neighbour resolves, however often that is sent', async () => {
    const rig = shop();
    const other = firing('Other');
    await rig.send(group([dead, other]));
    expect(await rig.send(group([resolved(other)]))).toBe('unknown');
    expect(await rig.send(group([resolved(other)]))).toBe('unknown');
  });
});

describe('storage', () => {
  test('an answered event survives a kill, and the token is stored nowhere', async () => {
    const rig = shop();
    expect(await rig.post(group([firing('Dead', { hook: `/inbound/${TOKEN}` })]))).toBe(200);
    rig.restart();
    await rig.run('1s');
    expect(rig.shown.status).toBe('down');
    expect(JSON.stringify(everyRow(rig.path))).not.toContain(TOKEN);
  });

  test('an event that cannot be stored gets a 503', async () => {
    const rig = shop();
    rig.store.file.pragma('query_only = ON');
    expect(await rig.post(group([dead]))).toBe(503);
  });

  test.each([
    ['stop', 10],
    ['kill', 10.5],
  ])('the time after a %s is not observed', async (how, minutes) => {
    const rig = shop();
    await rig.post(group([]));
    await rig.run('10m');
    if (how === 'stop') rig.inbound.noteStop();
    rig.inbound.record(rig.now);
    rig.wait('1h');
    expect(rig.shown.status).toBe('unknown');
    rig.restart();
    await rig.run('0');
    expect(rig.shown.status).toBe('up');
    expect(rig.minutes('Shop')).toEqual({ up: minutes });
  });

  test('an outage goes on through a stand-in', async () => {
    const rig = shop();
    await rig.send(group([dead]));
    rig.store.moveToStandIn(rig.now);
    rig.configure({});
    await rig.run('6m', 'storage');
    rig.store.moveToFile();
    expect(rig.due()).toEqual(['down Shop']);
    expect(await rig.send(group([resolved(dead)]))).toBe('up');
  });

  test('an alert that came while the clock was ahead still lapses in time', async () => {
    const rig = shop({ max_silence: '2m' });
    const rightNow = rig.now;
    rig.wait('100d');
    await rig.send(group([dead]));
    rig.store.write(() => rig.store.clock.redate({ from: rightNow + 1, to: 9e15 }, rightNow - rig.now));
    rig.now = rightNow;
    rig.configure({});
    await rig.run('3m');
    expect(rig.shown.status).toBe('unknown');
  });

  test('old resolved alerts are purged, and all go with their token', async () => {
    const rig = shop();
    const keys = () => rig.store.file.prepare('SELECT key FROM inbound_alerts').pluck().all();
    await rig.send(group([dead, resolved(firing('Over'))]));
    rig.wait('40d');
    Array.from(rig.store.purge.steps({ results: 0, history: 0, queuedMails: rig.now }));
    expect(keys()).toEqual(['Dead']);
    rig.configure({ targets: [inbound('Shop', { token: 'another-0123456789' })] });
    await rig.run('1s');
    expect(keys()).toEqual([]);
    expect(rig.shown).toMatchObject({ status: 'unknown', reason: 'No event has come with this token yet.' });
  });
});

describe('limits', () => {
  const many = (count, from = 0) => Array.from({ length: count }, (_, index) => firing(`a${from + index}`));

  test('a body that does not fit the format is refused whole', async () => {
    const rig = shop();
    for (const body of [
      '',
      'not JSON',
      'null',
      {},
      group([...many(300), { status: 'firing', labels: { a: 1 } }]),
    ])
      expect(await rig.post(body)).toBe(400);
    expect(await rig.post(' '.repeat(8 * 2 ** 20 + 1))).toBe(413);
    expect(await rig.post(group(many(MAX_OPEN_ALERTS + 1)))).toBe(413);
    await rig.run('1s');
    expect(rig.shown.status).toBe('unknown');
  });

  test('a full token refuses new alerts with a 503, shows no green, and still takes a "resolved"', async () => {
    const rig = shop({ match: { alertname: 'Dead' } });
    expect(await rig.send(group(many(5000), { groupKey: 'one' }))).toBe('up');
    expect(await rig.send(group(many(5000, 5000), { groupKey: 'two' }))).toBe('unknown');
    expect(await rig.post(group([dead]))).toBe(503);
    await rig.send(group([resolved(firing('a0'))]));
    expect(await rig.send(group([dead]))).toBe('down');
  });

  test('a flood gets a 503, which every sender retries', async () => {
    const rig = shop();
    const large = JSON.stringify(group([])).padEnd(300_000);
    for (let count = 0; count < 10; count++) expect(await rig.post(large)).toBe(200);
    expect(await rig.post(large)).toBe(503);
    for (let count = 11; count < 200; count++) await rig.post('');
    expect(await rig.post(group([]))).toBe(503);
    rig.wait('10s');
    expect(await rig.post(group([]))).toBe(200);
  });

  test('guessing tokens is throttled, but a sender that has used its token goes on', async () => {
    const rig = shop();
    await rig.post(group([]), { address: 'known' });
    for (const address of ['known', 'stranger']) {
      for (let count = 0; count < 10; count++)
        expect(await rig.post('', { token: 'wrong', address })).toBe(404);
      expect(await rig.post('', { token: 'wrong', address })).toBe(429);
    }
    expect(await rig.post(group([]), { address: 'stranger' })).toBe(429);
    expect(await rig.post(group([]), { address: 'known' })).toBe(200);
  });

  test("an alert's text is cut to size, and its short labels still match", async () => {
    const rig = shop({ match: { service: 'shop' } });
    const long = 'x'.repeat(50_000);
    const alert = {
      ...firing('Dead', { long, service: 'shop' }),
      fingerprint: long,
      annotations: { summary: long },
    };
    expect(await rig.send(group([alert]))).toBe('down');
    expect(JSON.stringify(rig.store.file.prepare('SELECT * FROM inbound_alerts').all()).length).toBeLessThan(
      1000,
    );
  });
});

describe('config', () => {
  test.each([
    [[inbound('A'), inbound('B', { format: 'pagerduty' })], 'another "format"'],
    [[inbound('A'), inbound('B', { secret: 'hush' })], 'another "secret"'],
    [
      [inbound('A'), { name: 'B', type: 'checkin', token: TOKEN, max_silence: '1h' }],
      'A check-in needs its own',
    ],
    [[inbound('A', { format: 'json', key: 'id' })], 'state: is required'],
    [[inbound('A', { key: 'id' })], 'key: has no effect'],
    [[inbound('A', { interval: '1m' })], 'interval: has no effect'],
    [[inbound('A', { token: 'short' })], 'at least 16'],
  ])('%j is refused', (targets, problem) => {
    expect(problemsOf({ targets }).join()).toContain(problem);
  });

  test('an inbound target is neither the canary nor polled', async () => {
    expect(problemsOf({ scheduler: { canary: 'A' }, targets: [inbound('A')] }).join()).toContain(
      'check ourselves',
    );
    expect(await check(inbound('A'))).toMatchObject({
      status: 'unknown',
      reason: expect.stringContaining('not polled'),
    });
  });
});
