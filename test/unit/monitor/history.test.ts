import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { fake, Rig } from '../../support/rig';

const minutely = (targets = [fake('A')], more = {}) => ({ scheduler: { interval: '1m' }, targets, ...more });
const titles = (rig) => rig.api('incidents').incidents.map(({ title, status }) => `${title}: ${status}`);

describe('uptime', () => {
  test('an outage runs from its first failure to its first pass', () => {
    const rig = new Rig(minutely());
    rig.feed('A', 'uuuxxxuuuu');
    expect(rig.today('A')).toMatchObject({
      up_seconds: 420,
      down_seconds: 180,
      uptime: 70,
      unknown_seconds: 12 * 3600,
    });
    expect(rig.api('incidents').incidents).toMatchObject([
      {
        started_at: '2026-03-10T12:03:00.000Z',
        resolved_at: '2026-03-10T12:06:00.000Z',
        targets: { A: 'down' },
      },
    ]);
  });

  test('is by time, so a stretch with a short interval weighs no more', () => {
    const rig = new Rig({ scheduler: { interval: '5m' }, targets: [fake('A')] });
    rig.feed('A', 'u'.repeat(12), '5m');
    rig.configure({ scheduler: { interval: '10s' } });
    rig.feed('A', 'x'.repeat(120), '10s');
    expect(rig.today('A')).toMatchObject({ up_seconds: 3600, down_seconds: 1200, uptime: 75 });
  });

  test('five hours off are no data, of which the last result covers one interval', () => {
    const rig = new Rig(minutely());
    rig.feed('A', 'uu');
    rig.wait('5h');
    expect(rig.api('target', 'A').status).toBe('unknown');
    rig.restart();
    rig.feed('A', 'u');
    expect(rig.today('A')).toMatchObject({ up_seconds: 180, unknown_seconds: 17 * 3600, uptime: 100 });
  });

  test('a clock that steps back erases nothing, and alerts still follow', () => {
    const rig = new Rig(
      minutely([fake('A')], { notifier: { down_threshold: '2m', smtp: { host: 'm', to: 'a@b.c' } } }),
    );
    rig.feed('A', 'uuxxuuuuuuu');
    rig.now -= 11 * 60_000;
    rig.feed('A', 'uuuuxxxuuuuu');
    expect(rig.today('A')).toMatchObject({ up_seconds: 600, down_seconds: 120 });
    expect(rig.due()).toEqual(['down A', 'recovery A']);
  });

  test('one failure between passes is no outage: figure, bar and incident list agree', () => {
    const rig = new Rig(minutely());
    rig.feed('A', 'uxu');
    expect(rig.home()).toMatchObject({
      open: [],
      recent: [],
      groups: [
        { services: [{ uptime90: { percent: 100, observedMs: 180_000 }, days: `${'-'.repeat(89)}u` }] },
      ],
    });
    expect(rig.api('results', 'A').results.map(({ status }) => status)).toEqual(['up', 'down', 'up']);
  });

  test('a target that fails by turns shows as degraded, with no incident', () => {
    const rig = new Rig(minutely());
    rig.feed('A', 'uxuxuxu');
    expect([rig.status('A'), titles(rig)]).toEqual(['degraded', []]);
    expect(rig.today('A')).toMatchObject({ degraded_seconds: 60, down_seconds: 60 });
  });

  test('a target that was added yesterday has 88 days of no data', () => {
    const rig = new Rig({ scheduler: { interval: '1h' }, targets: [fake('A')] });
    rig.feed('A', 'u'.repeat(24), '1h');
    expect(rig.home().groups[0].services[0].days).toBe(`${'-'.repeat(88)}uu`);
    expect(rig.api('days', 'A').days[87]).toMatchObject({ uptime: null, unknown_seconds: 86_400 });
  });

  test.each([
    ['Asia/Kathmandu', '2026-03-10T18:10:00Z'],
    ['Australia/Sydney', '2026-03-10T12:55:00Z'],
  ])('in %s an outage is split at local midnight', (timezone, start) => {
    const rig = new Rig(minutely([fake('A')], { page: { timezone } }), start);
    rig.feed('A', `u${'x'.repeat(10)}u`);
    expect(rig.api('days', 'A', 'days=2')).toMatchObject({
      timezone,
      days: [
        { date: '2026-03-10', down_seconds: 240 },
        { date: '2026-03-11', down_seconds: 360 },
      ],
    });
    const tooltips = rig.page((pages) => pages.days('A')).slice(-3);
    expect(tooltips.map(({ kind, incidents }) => [kind, incidents.length])).toEqual([
      ['unknown', 0],
      ['degraded', 1],
      ['outage', 1],
    ]);
  });
});

describe('incidents', () => {
  test('outages within five minutes share one, which resolves with the last', () => {
    const rig = new Rig(minutely([fake('A'), fake('B'), fake('C')]));
    rig.feed('A', 'xx');
    rig.feed(['A', 'B'], 'xxxxx');
    rig.feed(['A', 'B', 'C'], 'xx');
    rig.feed('A', 'u', '0s');
    expect(titles(rig)).toEqual(['C outage: investigating', 'B outage: investigating']);
    rig.feed('B', 'xxu');
    expect(
      rig.api('incidents').incidents[1].updates.map(({ status, message }) => `${status}: ${message}`),
    ).toEqual([
      'resolved: B is working again.',
      'monitoring: A is working again. B is still failing.',
      'investigating: Our checks of B began failing.',
      'investigating: Our checks of A began failing.',
    ]);
  });

  test('a relapse within five minutes reopens one, and a later outage opens another', () => {
    const rig = new Rig(minutely());
    rig.feed('A', 'xxxxxxxxuuuuxx');
    expect(titles(rig)).toEqual(['A outage: investigating']);
    rig.feed('A', 'uuuuuuxx');
    expect(titles(rig)).toEqual(['A outage: investigating', 'A outage: resolved']);
  });

  test('a private target has none, and leaves no trace in one from when it was public', () => {
    const rig = new Rig(minutely([fake('A'), fake('Hidden'), fake('Later', { public: false })]));
    rig.feed(['Hidden', 'Later'], 'xx');
    rig.feed(['A', 'Hidden', 'Later'], 'xx');
    rig.feed('A', 'u');
    rig.configure({
      targets: [fake('A'), fake('Hidden', { public: false }), fake('Later', { public: false })],
    });
    expect(rig.api('incidents').incidents).toMatchObject([
      { title: 'A outage', status: 'resolved', started_at: '2026-03-10T12:02:00.000Z' },
    ]);
    expect(JSON.stringify([rig.api('incidents'), rig.home()])).not.toMatch(/Hidden|Later/);
    expect(rig.home().open).toEqual([]);
  });

  test('are paged, newest first', () => {
    const rig = new Rig(minutely());
    rig.feed('A', 'xxuuuuuuu'.repeat(5));
    const page = (query) => rig.api('incidents', undefined, query);
    expect([page('limit=2'), page('limit=2&before=4'), page('limit=2&before=2')]).toMatchObject([
      { incidents: [{ id: 5 }, { id: 4 }], next_before: 4 },
      { incidents: [{ id: 3 }, { id: 2 }], next_before: 2 },
      { incidents: [{ id: 1 }], next_before: null },
    ]);
  });

  test('pausing ends an outage there and then, and paused time is no data', () => {
    const rig = new Rig(minutely());
    rig.feed('A', 'uxx');
    rig.configure({ targets: [fake('A', { paused: true })] });
    rig.wait('1h');
    expect([rig.api('target', 'A').status, rig.today('A').down_seconds]).toEqual(['paused', 120]);
    expect(rig.api('incidents').incidents[0].updates[0]).toMatchObject({
      status: 'closed',
      message: 'We paused our checks of A, so we cannot say whether it works.',
    });
  });
});

describe('history follows a target', () => {
  function after(...configs) {
    const rig = new Rig(
      minutely([
        fake('A', { id: 'a' }),
        fake('B', { addr: 'same.test:1' }),
        fake('C', { addr: 'same.test:1' }),
      ]),
    );
    rig.feed('a', 'uuxx', '1m');
    for (const targets of configs) {
      rig.configure({ targets });
      rig.wait('7d');
    }
    return rig;
  }
  const hasHistory = (rig, id) => rig.api('target', id).uptime['90d'] !== null;

  test.each([
    ['renamed and regrouped, by its id', [[fake('Z', { id: 'a', group: 'G' })]], 'a'],
    ['given another id, by its name', [[fake('A', { id: 'z', addr: 'moved.test:1' })]], 'z'],
    ['renamed without an id, by its address', [[fake('Z', { addr: 'a.test:1' })]], 'Z'],
    ['removed and put back a week later', [[], [fake('A', { id: 'a' })]], 'a'],
  ])('%s', (_, configs, id) => {
    expect(hasHistory(after(...configs), id)).toBe(true);
  });

  test('but not to a newcomer at the address of one removed earlier', () => {
    expect(hasHistory(after([], [fake('Z', { addr: 'a.test:1' })]), 'Z')).toBe(false);
  });

  test('and where that is ambiguous, a warning says how to keep it', () => {
    expect(after([fake('Y', { addr: 'same.test:1' })]).log.lines).toContainEqual(
      expect.stringMatching(/ambiguous.*id: "B"/),
    );
  });

  const manual = (name, more) => ({ name, type: 'manual', ...more });
  const checkin = (name) => ({ name, type: 'checkin', token: `token-of-the-job-${name}`, max_silence: '1d' });
  test.each([
    ['from a private manual target', manual('Old', { public: false }), manual('New'), /no address/],
    ['between public manual targets', manual('Old'), manual('New'), /no address/],
    ['between check-ins', checkin('Old'), checkin('New'), /no address/],
    [
      'from private to public at one address',
      fake('Old', { public: false }),
      fake('New', { addr: 'old.test:1' }),
      /would publish/,
    ],
  ])('but never %s', async (_, before, replacement, warning) => {
    const rig = new Rig({ targets: [before] });
    await rig.call('POST /incidents', { title: 'Breach', message: 'Hush.', targets: { Old: 'down' } });
    rig.wait('1h');
    rig.configure({ targets: [replacement] });
    expect(rig.api('incidents').incidents).toEqual([]);
    expect(rig.log.lines).toContainEqual(expect.stringMatching(warning));
  });
});

test('through the real store, restarts and clock steps leave spans in order, and restarts change nothing', () => {
  const steps = fc.array(
    fc.tuple(fc.constantFrom(...'uuxxxd?'), fc.constantFrom(1, 1, 1, 2, 9, -3), fc.boolean()),
    {
      maxLength: 25,
      size: 'max',
    },
  );
  const notifier = { down_threshold: '2m', smtp: { host: 'm', to: 'a@b.c' } };
  fc.assert(
    fc.property(steps, (events) => {
      const [steady, restarted] = [false, true].map((restarts) => {
        const rig = new Rig(minutely([fake('A')], { notifier }));
        for (const [letter, minutes, restart] of events) {
          rig.feed('A', letter, '0s');
          rig.now += minutes * 60_000;
          if (restarts && restart) rig.restart();
        }
        const spans = rig.store.spans.since(rig.watched[0].key, 0);
        return { spans, day: rig.today('A'), incidents: rig.api('incidents'), due: rig.due() };
      });
      expect(restarted).toEqual(steady);
      steady.spans.forEach(({ from, to }, index) =>
        expect(to > from && from >= (steady.spans[index - 1]?.to ?? 0)).toBe(true),
      );
      expect(steady.due.map((each) => `${each},`).join('')).toMatch(
        /^(down A,recovery A,)*(down A,)?$|blind/,
      );
    }),
    { seed: 11, numRuns: 25 },
  );
});
