import { parse } from 'csv-parse/sync';
import { describe, expect, test } from 'vitest';
import { fake, Rig } from '../../support/rig';

function shop(start = undefined) {
  const targets = [fake('Web'), fake('Pay'), fake('Vault', { public: false })];
  const rig = new Rig({ scheduler: { interval: '1h' }, targets }, start);
  const file = async (query = '') =>
    String((await rig.handle('GET', '/api/v1/report', query)).variants.identity.body);
  const report = async (query = '') => JSON.parse(await file(query));
  return { rig, file, report, web: async (query = '') => (await report(query)).targets[0] };
}

describe('corrections', () => {
  test('two false alarms that make the uptime 100% are listed in every format', async () => {
    const { rig, web, file } = shop();
    rig.feed(['Web', 'Vault'], 'uxxuuu', '1h');
    rig.feed(['Web', 'Vault'], 'xxuu', '30m');
    expect(await web()).toMatchObject({ uptime: 62.5, false_alarm_seconds: 0, corrections: [] });
    for (const id of [1, 2]) await rig.call(`PATCH /incidents/${id}`, { false_alarm: true });
    expect(await web()).toMatchObject({
      uptime: 100,
      false_alarm_seconds: 3 * 3600,
      partial_seconds: 0,
      corrections: [
        { kind: 'false_alarm', at: rig.in('0s'), from: rig.in('-7h'), to: rig.in('-5h'), seconds: 7200 },
        { kind: 'false_alarm', seconds: 3600 },
      ],
    });
    const html = await file('format=html');
    expect(html.match(/Web: \d h of downtime was marked as a false alarm/g)).toHaveLength(2);
    expect(html).not.toContain('Vault');
    expect(parse(await file('format=csv'), { columns: true })[0]).toMatchObject({
      false_alarm_seconds: '10800',
      corrections: expect.stringMatching(/^false_alarm \S+ 7200s; false_alarm \S+ 3600s$/),
    });

    await rig.call('PATCH /incidents/1', { false_alarm: false });
    expect(await web()).toMatchObject({ down_seconds: 7200, corrections: [{ seconds: 3600 }] });
  });

  test('a false alarm counts in each month with the part that lies in it', async () => {
    const { rig, web } = shop('2026-02-28T22:00:00Z');
    rig.feed('Web', 'uxxxu', '1h');
    await rig.call('PATCH /outages/1', { false_alarm: true });
    const midnight = '2026-03-01T00:00:00.000Z';
    expect((await web('month=2026-02')).corrections).toMatchObject([{ to: midnight, seconds: 3600 }]);
    expect((await web('month=2026-03')).corrections).toMatchObject([{ from: midnight, seconds: 7200 }]);
  });

  test('declared downtime that is lengthened and then deleted leaves its times, and none of its words', async () => {
    const { rig, web, file } = shop();
    rig.feed('Web', 'uuuu', '1h');
    const times = { started_at: rig.in('-2h'), resolved_at: rig.in('-1h') };
    await rig.call('POST /incidents', { title: 'Oops', message: '.', targets: { Web: 'down' }, ...times });
    await rig.call('PATCH /incidents/1', { started_at: rig.in('-3h') });
    await rig.call('DELETE /incidents/1');
    expect(await web()).toMatchObject({
      uptime: 100,
      corrections: [
        { kind: 'down_added', at: rig.in('0s'), seconds: 3600 },
        { kind: 'down_removed', seconds: 7200 },
      ],
    });
    expect(await file('format=html')).toContain('Web: 2 h of declared downtime was taken back');
    expect(await file('format=html')).not.toContain('Oops');
  });

  test('a window for all targets that is struck from history is listed for each', async () => {
    const { rig, report } = shop();
    await rig.call('POST /maintenance', { title: 'All', starts_at: rig.in('0s'), duration: '1h' });
    rig.feed(['Web', 'Pay'], 'xxuu', '30m');
    await rig.call('DELETE /maintenance/1');
    expect((await report('public=true')).targets).toMatchObject(
      Array(2).fill({ down_seconds: 3600, corrections: [{ kind: 'maintenance_removed', seconds: 3600 }] }),
    );
  });

  test('downtime that is declared during maintenance is counted, and not listed as left out', async () => {
    const { rig, web } = shop();
    await rig.call('POST /maintenance', { title: 'All', starts_at: rig.in('0s'), duration: '3h' });
    rig.feed('Web', 'xx', '30m');
    await rig.call('POST /incidents', { title: 'Worse', message: '.', targets: { Web: 'down' } });
    rig.feed('Web', 'xx', '1h');
    expect(await web()).toMatchObject({ down_seconds: 7200, down_in_maintenance_seconds: 3600 });
  });
});

describe('the overall line', () => {
  test('weighs each target by the time that it was observed', async () => {
    const { rig, report, file } = shop();
    rig.feed('Web', 'uuuuuu', '1h');
    rig.feed(['Web', 'Pay'], 'xxuu', '30m');
    expect(await report()).toMatchObject({
      targets: [{ uptime: 87.5 }, { uptime: 50 }, { uptime: null }],
      overall: { uptime: 80, down_seconds: 7200, outages: 2, longest_outage_seconds: 3600 },
    });
    expect(await file('format=html')).toContain('<tfoot><tr><td>Overall</td><td>80');
    expect(parse(await file('format=csv'), { columns: true })).toMatchObject(
      Array(3).fill({ overall_uptime: '80' }),
    );
  });

  test("has only the report's targets", async () => {
    const { rig, report } = shop();
    rig.feed('Vault', 'xxu', '1h');
    rig.feed('Web', 'u', '1h');
    expect((await report('public=true')).overall).toMatchObject({ uptime: 100, down_seconds: 0 });
  });
});

describe('a quarter', () => {
  test.each([
    ['2025-Q4', '2025-10-01', '2025-12-31'],
    ['2025-q2', '2025-04-01', '2025-06-30'],
    ['2026-Q1', '2026-01-01', '2026-03-31'],
  ])('%s runs from %s to %s', async (quarter, from, to) => {
    expect(await shop().report(`quarter=${quarter}`)).toMatchObject({ from, to });
  });

  test.each([
    ['quarter=2026-Q5', 'such as 2026-Q4'],
    ['quarter=Q1', 'such as 2026-Q4'],
    ['quarter=2026-Q2', '2026-04-01 has not begun'],
    ['quarter=2026-Q1&month=2026-01', '"quarter" cannot be used with "month"'],
    ['quarter=2026-Q1&to=2026-01-31', '"quarter" cannot be used with "to"'],
  ])('%s is refused', async (query, message) => {
    await expect(shop().report(query)).rejects.toThrow(message);
  });
});
