import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { reportRows } from '@/lib/domain/reports/rows';
import { renderMarkdown } from '@/lib/domain/views/markdown';
import { fake, hook, Rig } from '../../support/rig';

function shop(more = {}) {
  const targets = [fake('Web'), fake('Pay'), fake('Vault', { public: false })];
  return new Rig({ scheduler: { interval: '1m' }, targets, ...more });
}

const SLOW = { title: 'Slow', message: 'We are on it.', targets: { Web: 'degraded' } };
const titles = (rig, audience = 'public') =>
  rig.api('incidents', undefined, '', audience).incidents.map(({ title }) => title);
const reported = (rig, id) =>
  reportRows(rig.store, { from: 0, to: Infinity }, rig.now).find((row) => row.id === id);

describe('a declared incident', () => {
  test('counts in the banner, the bars, the report and the badges until it is resolved, and not once deleted', async () => {
    const rig = shop();
    rig.feed(['Web', 'Pay'], 'u'.repeat(10));
    const { id } = await rig.call('POST /incidents', { ...SLOW, targets: { Web: 'down' } });
    rig.feed(['Web', 'Pay'], 'u'.repeat(10));
    expect([rig.home().frame.headline, rig.home().open[0].title]).toEqual(['Web is down', 'Slow']);
    expect(await rig.document('/badge/Web/status.svg')).toContain('Web: outage');

    await rig.call(`POST /incidents/${id}/updates`, { status: 'resolved', message: 'Fixed.' });
    rig.feed(['Web', 'Pay'], 'u'.repeat(20));
    expect([rig.status('Web'), rig.minutes('Web')]).toEqual(['up', { up: 30, down: 10 }]);
    expect(reported(rig, 'Web')).toMatchObject({ uptime: 75, outages: 1, longest_outage_seconds: 600 });
    expect(await rig.document('/badge/Web/uptime.svg')).toContain('75.00%');
    expect(rig.page((pages) => pages.days('Web')).at(-1)).toMatchObject({
      kind: 'outage',
      incidents: [{ id }],
    });

    await rig.call(`DELETE /incidents/${id}`);
    expect([rig.minutes('Web'), titles(rig), rig.due()]).toEqual([{ up: 40 }, [], []]);
  });

  test('may be declared after the fact, over time that has no data', async () => {
    const rig = shop();
    const incident = await rig.call('POST /incidents', {
      ...SLOW,
      started_at: rig.in('-2h'),
      resolved_at: rig.in('-90m'),
    });
    expect(incident).toMatchObject({
      status: 'resolved',
      started_at: rig.in('-2h'),
      resolved_at: rig.in('-90m'),
    });
    expect([rig.minutes('Web'), rig.status('Web'), rig.home().open]).toEqual([
      { degraded: 30 },
      'unknown',
      [],
    ]);
  });

  test('never makes a target look better than its checks do, and takes in its outage', async () => {
    const rig = shop();
    const { id } = await rig.call('POST /incidents', SLOW);
    rig.feed('Web', 'uuxxx');
    expect([rig.status('Web'), titles(rig)]).toEqual(['down', ['Slow']]);
    rig.feed('Web', 'uu');
    expect([rig.status('Web'), rig.minutes('Web')]).toEqual(['degraded', { degraded: 4, down: 3 }]);
    await rig.call(`DELETE /incidents/${id}`);
    expect([titles(rig), rig.minutes('Web')]).toEqual([['Web outage'], { up: 4, down: 3 }]);
  });

  test('changes its impact from an update on, and gets it back when it is opened again', async () => {
    const rig = shop();
    const { id } = await rig.call('POST /incidents', { ...SLOW, targets: { Web: 'down' } });
    for (const update of [
      { status: 'monitoring', targets: { Web: 'degraded', Pay: 'degraded' } },
      { status: 'resolved' },
      { status: 'identified' },
    ]) {
      rig.feed(['Web', 'Pay'], 'uuuuu');
      await rig.call(`POST /incidents/${id}/updates`, { message: 'News.', ...update });
    }
    rig.feed(['Web', 'Pay'], 'uuuuu');
    expect([rig.minutes('Web'), rig.minutes('Pay')]).toEqual([
      { down: 5, degraded: 10, up: 5 },
      { degraded: 10, up: 10 },
    ]);
    expect(rig.api('incident', `${id}`)).toMatchObject({
      resolved_at: null,
      targets: { Web: 'down', Pay: 'degraded' },
    });
  });

  test('about private targets alone is private, and in a mixed one they are left out', async () => {
    const rig = shop();
    const before = rig.site.latestRevision().revision;
    const { id } = await rig.call('POST /incidents', {
      ...SLOW,
      title: 'Hidden',
      targets: { Vault: 'down' },
    });
    expect([titles(rig), rig.site.hasIncident(`${id}`), rig.site.latestRevision().revision]).toEqual([
      [],
      false,
      before,
    ]);
    await rig.call('POST /incidents', { ...SLOW, targets: { Vault: 'down', Web: 'degraded' } });
    expect(rig.api('incidents').incidents.map(({ targets }) => targets)).toEqual([{ Web: 'degraded' }]);
    expect([rig.home().open[0].impact, titles(rig, 'admin')]).toEqual(['degraded', ['Slow', 'Hidden']]);
  });

  test.each([
    [{ title: ' ' }, '400 "title" must not be empty.'],
    [{ title: 'x'.repeat(201) }, '400 "title" may have 200 characters at most.'],
    [{ message: 'x'.repeat(10_001) }, '400 "message" may have 10,000 characters at most.'],
    [{ message: undefined }, '400 "message" is required.'],
    [{ targets: {} }, '400 "targets" must name at least one target.'],
    [
      { targets: Object.fromEntries(Array.from({ length: 2001 }, (_, index) => [index, 'down'])) },
      '400 "targets" must name at most 2000 targets.',
    ],
    [{ targets: { Wep: 'down' } }, '400 No target has the id "Wep". Did you mean "Web"?'],
    [{ targets: { Web: 'broken' } }, '400 "targets.Web" must be down, partial or degraded.'],
    [{ titel: 'x' }, '400 The body has a field that is not known: "titel".'],
    [
      { started_at: '2026-03-10 11:00' },
      expect.stringMatching(/^400 "started_at" must be a time with its zone/),
    ],
    [
      { started_at: '2026-03-11T00:00:00Z' },
      expect.stringMatching(/^400 "started_at" must not be in the future/),
    ],
    [
      { started_at: '2026-03-10T11:00:00Z', resolved_at: '2026-03-10T10:00:00Z' },
      '400 "resolved_at" must not be before the start.',
    ],
  ])('is refused whole when it is wrong (%#)', async (wrong, refusal) => {
    const rig = shop();
    expect(await rig.call('POST /incidents', { ...SLOW, ...wrong })).toEqual(refusal);
    expect([titles(rig, 'admin'), rig.store.admin.changes(9)]).toEqual([[], []]);
  });

  test('takes 200 updates and no more', async () => {
    const rig = shop();
    await rig.call('POST /incidents', SLOW);
    const post = () => rig.call('POST /incidents/1/updates', { status: 'monitoring', message: 'Still.' });
    for (let count = 1; count < 199; count++) await post();
    expect([(await post()).updates.length, await post()]).toEqual([
      200,
      expect.stringMatching(/^409 .*200 updates/),
    ]);
  });
});

describe('an automatic incident', () => {
  test('still resolves itself under a new title', async () => {
    const rig = shop();
    rig.feed('Pay', 'uxx');
    await rig.call('PATCH /incidents/1', { title: 'Cards fail' });
    rig.feed('Pay', 'u');
    expect(rig.api('incident', '1')).toMatchObject({ title: 'Cards fail', status: 'resolved' });
  });

  test('that an operator has written in is resolved only by an operator, and then stays so', async () => {
    const rig = shop();
    rig.feed('Pay', 'uxx');
    await rig.call('POST /incidents/1/updates', { status: 'identified', message: 'A disk is full.' });
    rig.feed('Pay', `${'u'.repeat(20)}xxu`);
    rig.restart();
    expect(rig.api('incidents').incidents).toMatchObject([
      {
        resolved_at: null,
        status: 'identified',
        updates: [
          'Pay is working again.',
          'Our checks of Pay began failing.',
          'Pay is working again.',
          'A disk is full.',
          'Our checks of Pay began failing.',
        ].map((message) => ({ message })),
      },
    ]);
    const { resolved_at } = await rig.call('POST /incidents/1/updates', {
      status: 'resolved',
      message: 'Done.',
    });
    rig.feed('Pay', 'xxu');
    await rig.call('POST /incidents/1/updates', { status: 'postmortem', message: 'Why.' });
    expect(rig.api('incidents').incidents).toMatchObject([
      { id: 2 },
      { id: 1, status: 'postmortem', resolved_at },
    ]);
    expect(rig.minutes('Pay')).toEqual({ up: 23, down: 6 });
  });

  test('as a false alarm counts as up everywhere, also while it lasts, and can be made real again', async () => {
    const rig = shop({ notifier: { down_threshold: '0s', channels: [hook('ops')] } });
    rig.feed('Pay', 'uuxxx');
    expect(await rig.call('DELETE /incidents/1')).toMatch(/^409 Its outage goes on/);
    await rig.call('PATCH /incidents/1', { false_alarm: true });
    expect([rig.status('Pay'), titles(rig), rig.site.hasIncident('1')]).toEqual(['up', [], false]);
    rig.feed('Pay', 'u');
    expect([rig.minutes('Pay'), reported(rig, 'Pay').outages, rig.due()]).toEqual([
      { up: 6 },
      0,
      ['down Pay', 'recovery Pay'],
    ]);

    rig.feed('Pay', 'xxu');
    expect([rig.minutes('Pay'), rig.api('incidents').incidents.map(({ id }) => id)]).toEqual([
      { up: 7, down: 2 },
      [2],
    ]);
    await rig.call('PATCH /incidents/1', { false_alarm: false });
    expect([rig.minutes('Pay'), titles(rig).length]).toEqual([{ up: 4, down: 5 }, 2]);
  });
});

test('whatever is declared, the status is the last moment of the history, and taking it all back restores what was seen', async () => {
  const steps = fc.array(
    fc.constantFrom(
      'u',
      'u',
      'x',
      'x',
      'd',
      'declare-down',
      'declare-degraded',
      'resolve',
      'false',
      'window',
      'end',
    ),
    { minLength: 10, maxLength: 40 },
  );
  await fc.assert(
    fc.asyncProperty(steps, async (all) => {
      const [rig, plain] = [shop(), shop()];
      const [declared, windows] = [[], []];
      for (const step of ['u', ...all]) {
        if (step.length === 1) for (const each of [rig, plain]) each.feed('Web', step, '30s');
        else if (step.startsWith('declare'))
          declared.push((await rig.call('POST /incidents', { ...SLOW, targets: { Web: step.slice(8) } })).id);
        else if (step === 'resolve')
          await rig.call(`POST /incidents/${declared.at(-1)}/updates`, { status: 'resolved', message: '.' });
        else if (step === 'false') await rig.call('PATCH /incidents/1', { false_alarm: true });
        else if (step === 'window')
          windows.push(
            (await rig.call('POST /maintenance', { title: 'Work', starts_at: rig.in('0s'), duration: '1d' }))
              .id,
          );
        else await rig.call(`DELETE /maintenance/${windows.at(-1)}`);
        // Never a pass straight after a failure in a window that has ended, which leaves that time without data.
        if (step === 'end') for (const each of [rig, plain]) each.feed('Web', 'x', '30s');
        const status = rig.status('Web');
        rig.now += 1;
        const last = rig.site.read('public', (reading) => reading.spansSince(reading.get('Web'), 0).at(-1));
        rig.now -= 1;
        // A target that is degraded by scattered failures counts as down for the time of each.
        const { state } = rig.store.targets.get(rig.watched[0].key);
        const isScattered =
          !state.outage && state.last.status === 'down' && state.recent.split('x').length > 3;
        expect(last?.to === rig.now + 1 ? last.state : 'unknown').toBe(
          isScattered && status === 'degraded' ? 'down' : status,
        );
      }
      await rig.call('PATCH /incidents/1', { false_alarm: false });
      for (const id of declared) await rig.call(`DELETE /incidents/${id}`);
      for (const id of windows) await rig.call(`DELETE /maintenance/${id}?erase=true`);
      expect(rig.minutes('Web')).toEqual(plain.minutes('Web'));
    }),
    { seed: 5, numRuns: 25 },
  );
});

describe('a manual target', () => {
  const phone = { name: 'Phone', type: 'manual' };

  test('is up from when it is added, never goes stale, and follows incidents', async () => {
    const rig = shop({ targets: [phone] });
    rig.wait('3h');
    rig.restart();
    expect([rig.watched, rig.api('target', 'Phone')]).toMatchObject([
      [],
      { status: 'up', checked_at: null, latency_ms: null },
    ]);
    await rig.call('POST /incidents', { ...SLOW, targets: { Phone: 'down' } });
    rig.wait('1h');
    expect([rig.status('Phone'), rig.minutes('Phone')]).toEqual(['down', { up: 180, down: 60 }]);
    expect(await rig.call('POST /targets/Phone/check')).toMatch(/^409 .*manual/);
  });

  test('holds back no alert of what depends on it', () => {
    const rig = shop({
      notifier: { down_threshold: '0s', channels: [hook('ops')] },
      targets: [phone, fake('Web', { depends_on: ['Phone'] })],
    });
    rig.feed('Web', 'uxx');
    expect(rig.due()).toEqual(['down Web']);
  });

  test('has no data while it is paused, and stops being presumed up once it is checked', async () => {
    const rig = shop({ targets: [phone] });
    for (const action of ['pause', 'resume']) {
      rig.wait('1h');
      await rig.call(`POST /targets/Phone/${action}`);
    }
    rig.wait('1h');
    rig.configure({ targets: [fake('Phone')] });
    rig.wait('1h');
    expect([rig.status('Phone'), rig.minutes('Phone')]).toEqual(['unknown', { up: 120 }]);
  });
});

test('a pause ends the outage with a NOTICE, outlasts a restart, and is on the record', async () => {
  const rig = shop({
    notifier: { down_threshold: '0s', channels: [hook('ops')] },
    targets: [fake('Web'), fake('Old', { paused: true })],
  });
  rig.feed('Web', 'uxx');
  await rig.call('POST /targets/Web/pause');
  rig.restart();
  expect([rig.status('Web'), rig.watched, rig.due()]).toEqual(['paused', [], ['down Web', 'pause Web']]);
  await rig.call('POST /targets/Web/resume');
  expect([rig.watched.length, await rig.call('POST /targets/Old/resume')]).toEqual([
    1,
    expect.stringMatching(/^409 .*config file/),
  ]);
  expect(rig.store.admin.changes(9)).toMatchObject([
    { action: 'Resumed Web', credential: 'the test' },
    { action: 'Paused Web' },
  ]);
});

test.each([
  [
    '**bold** and https://a.test/x',
    '<p><strong>bold</strong> and <a href="https://a.test/x">https://a.test/x</a></p>',
  ],
  ['<script>alert(1)</script>', '<p>&lt;script&gt;alert(1)&lt;/script&gt;</p>'],
  ['[a](javascript:alert(1))', '<p>[a](javascript:alert(1))</p>'],
  ['[a](JaVa&#x53;cript:x) <vbscript:x> [b](data:text/html,x)', expect.not.stringContaining('<a')],
  ['[a](https://a.test/"onclick="x)', '<p><a href="https://a.test/%22onclick=%22x">a</a></p>'],
  ['![a](https://a.test/pixel.png)', expect.not.stringContaining('<img')],
  ['# Title', '<p><strong>Title</strong></p>'],
  ['| a |\n| -: |\n| b |', expect.not.stringContaining('style')],
  ['>'.repeat(10_000), expect.stringMatching(/^(<blockquote>\s*){20}<\//)],
])('the Markdown %.40j is safe', (markdown, html) => {
  expect(renderMarkdown(markdown).html).toEqual(html);
});

test('a text whose links would swell it to megabytes is shown as it was written', () => {
  const definition = `\n\n[a]: https://shop.test/${'x'.repeat(5000)}`;
  expect(renderMarkdown(`[a] [a]${definition}`).html).toContain('<a href');
  const { html } = renderMarkdown(`<b>${'[a] '.repeat(1200)}${definition}`);
  expect(html).toMatch(/^<p>&(lt|#60);b/);
  expect(html.length).toBeLessThan(11_000);
});
