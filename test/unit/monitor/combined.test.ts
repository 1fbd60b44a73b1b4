import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { problemsOf } from '../../support/files';
import { fake, hook, Rig } from '../../support/rig';

const REGIONS = ['EU', 'US', 'Asia'];
const whole = (name, of, more = {}) => ({ name, type: 'combined', of, ...more });

/** The default timers, and a "Web" of three private members. */
function shop(more = {}, others = [], notifier = {}) {
  const rig = new Rig({
    notifier: { channels: [hook('chat')], ...notifier },
    targets: [
      ...REGIONS.map((name) => fake(name, { public: false })),
      whole('Web', REGIONS, more),
      ...others,
    ],
  });
  return Object.assign(rig, {
    /** Each round has a letter for each member, or a space for none, and lasts `minutes`. */
    rounds(letters, minutes = 1, ids = REGIONS) {
      for (let minute = 0; minute < minutes; minute++) {
        const endsAt = rig.now + 60_000;
        for (const [index, letter] of [...letters].entries())
          if (letter !== ' ') rig.feed(ids[index], letter, '1s');
        rig.now = endsAt;
      }
    },
  });
}

describe('its status', () => {
  test.each([
    ['all', 'uuu', 'up'],
    ['all', 'udu', 'degraded'],
    ['all', 'xuu', 'partial'],
    ['all', 'xxu', 'partial'],
    ['all', 'xxp', 'partial'],
    ['all', 'xxx', 'down'],
    ['all', 'xx?', 'down'],
    ['all', 'u??', 'up'],
    ['all', '???', 'unknown'],
    ['most', 'xuu', 'partial'],
    ['most', 'xu?', 'partial'],
    ['most', 'xxu', 'down'],
    ['any', 'xuu', 'down'],
    ['any', 'puu', 'partial'],
  ])('with down_when %s and the members %s is %s', (down_when, letters, status) => {
    const rig = shop({ down_when });
    rig.rounds('uuu');
    rig.rounds(letters, 3);
    expect(rig.status('Web')).toBe(status);
  });

  test('counts from the first failure of a member, by the share of members that fail', () => {
    const rig = shop();
    rig.rounds('uuu', 30);
    rig.rounds('xuu', 30);
    rig.rounds('xxu', 15);
    rig.rounds('uuu', 25);
    const { partial_seconds, uptime, unknown_seconds } = rig.today('Web');
    expect({ partial_seconds, uptime }).toEqual({ partial_seconds: 45 * 60 + 1, uptime: 79.99 });
    expect(unknown_seconds).toBe(rig.api('days', 'Asia', 'days=1', 'admin').days[0].unknown_seconds);
  });

  test('follows a combined member, and forgets one that is paused', async () => {
    const rig = shop({ public: false }, [fake('Pay'), whole('Shop', ['Web', 'Pay'], { down_when: 'any' })]);
    rig.rounds('xuuu', 3, [...REGIONS, 'Pay']);
    expect(rig.status('Shop')).toBe('partial');
    await rig.call('POST /targets/EU/pause');
    rig.tick();
    expect(rig.status('Shop')).toBe('up');
  });

  test('is no data while we are stopped, and waits for every member after that', () => {
    for (const order of [REGIONS, REGIONS.toReversed()]) {
      const rig = shop();
      rig.rounds('xuu', 7);
      rig.wait('1h');
      rig.restart();
      expect(rig.status('Web')).toBe('unknown');
      rig.rounds(order === REGIONS ? 'xuu' : 'uux', 3, order);
      expect(rig.status('Web')).toBe('partial');
      expect(rig.due()).toEqual(['down Web']);
      expect(rig.minutes('Web').partial).toBeLessThan(11);
    }
  });

  test('waits after a restart for a member whose alerts are sent to us', () => {
    const alerts = { name: 'US', type: 'inbound', token: 'sixteen-or-more-letters' };
    const rig = new Rig({ targets: [fake('EU'), alerts, whole('Web', ['EU', 'US'])] });
    rig.feed('US', 'u', '0s', { validUntil: rig.now + 90_000, staleAt: rig.now + 90_000 });
    rig.feed('EU', 'xx');
    rig.restart();
    rig.tick();
    rig.feed('EU', 'x', '0s');
    expect(rig.status('Web')).toBe('partial');
  });

  test('is no data as soon as our uplink is lost, however long a result of a member is valid', () => {
    const rig = new Rig({ targets: [fake('A'), fake('B', { interval: '1h' }), whole('Web', ['A', 'B'])] });
    rig.feed(['A', 'B'], 'u');
    rig.feed('A', '?'.repeat(20), '1m', { uplinkLost: true });
    expect(rig.minutes('Web')).toEqual({ up: 1 });
  });

  test.each([
    ['paused', (rig) => rig.call('POST /targets/EU/pause')],
    [
      'taken out',
      (rig) =>
        rig.configure({
          targets: rig.written.targets.map((each) => (each.of ? { ...each, of: ['US', 'Asia'] } : each)),
        }),
    ],
  ])(
    'keeps its downtime when the failing member is %s, and a full outage is closed and not resolved',
    async (_, change) => {
      for (const [down_when, level, end] of [
        ['all', 'partial', 'recovery'],
        ['any', 'down', 'pause'],
      ]) {
        const rig = shop({ down_when });
        rig.rounds('uuu', 3);
        rig.rounds('xuu', 10);
        await change(rig);
        rig.tick();
        expect(rig.minutes('Web')[level]).toBe(10);
        expect(rig.due().filter((alert) => alert.endsWith('Web'))).toEqual(['down Web', `${end} Web`]);
        expect(rig.status('Web')).toBe('up');
      }
    },
  );

  test('ends its outage when all its members are paused', async () => {
    const rig = shop();
    rig.rounds('xxx', 7);
    for (const id of REGIONS) await rig.call(`POST /targets/${id}/pause`);
    expect(rig.due()).toEqual(['down Web', 'pause Web']);
    expect(rig.api('incident', '1').status).toBe('closed');
  });

  test('is no recovery when the failing member loses its data, nor a full outage when our uplink is lost', () => {
    const rig = shop();
    rig.rounds('xuu', 7);
    rig.feed(['US', 'Asia'], '?', '1s', { uplinkLost: true });
    rig.feed('EU', 'x', '1s');
    rig.rounds(' uu');
    rig.rounds('?uu', 2);
    expect(rig.status('Web')).toBe('unknown');
    expect(rig.due()).toEqual(['down Web']);
    rig.rounds('uuu');
    expect(rig.due()).toEqual(['down Web', 'recovery Web']);
  });

  test('agrees with its members after any results, with no gap in its history', () => {
    const round = fc.array(fc.constantFrom('u', 'u', 'x', 'x', 'd'), { minLength: 3, maxLength: 3 });
    fc.assert(
      fc.property(fc.array(round, { minLength: 25, maxLength: 25 }), (rounds) => {
        const rig = shop();
        rig.rounds('uuu');
        const before = rig.today('Web').unknown_seconds;
        for (const letters of rounds) {
          rig.rounds(letters.join(''));
          const statuses = rig.api('status', '', '', 'admin').targets.map(({ status }) => status);
          const down = statuses.slice(0, 3).filter((status) => status === 'down').length;
          const passing = statuses.slice(0, 3).includes('degraded') ? 'degraded' : 'up';
          expect(statuses[3]).toBe(down === 3 ? 'down' : down > 0 ? 'partial' : passing);
        }
        expect(rig.today('Web').unknown_seconds).toBe(before);
        expect(rig.due().filter((alert) => !alert.endsWith(' Web'))).toEqual([]);
      }),
      { seed: 20_270_101, numRuns: 12 },
    );
  });
});

describe('its alerts', () => {
  test.each(['5m', '0s'])(
    'are the only ones for a failing member, with a threshold of %s',
    (down_threshold) => {
      const rig = shop({}, [], { down_threshold });
      rig.rounds('uuu');
      rig.rounds('xuu', 8);
      rig.rounds('xxu', 8);
      rig.rounds('xxx', 8);
      rig.rounds('uux', 8);
      rig.rounds('uuu', 8);
      expect(rig.due()).toEqual(['down Web', 'worsened Web', 'recovery Web']);
      expect(rig.store.outbox.pending()[0].facts.reason).toBe('1 of 3 members fails. EU: It refused.');
    },
  );

  test('are the only ones for a degraded member', () => {
    const rig = shop();
    rig.rounds('duu', 35);
    expect(rig.due()).toEqual(['degraded Web']);
  });

  test('leave a member its own on a channel that they do not go to', () => {
    const rig = shop({ notify: ['chat'] }, [], { channels: [hook('chat'), hook('pager')] });
    rig.rounds('xuu', 8);
    expect({ chat: rig.due('chat'), pager: rig.due('pager') }).toEqual({
      chat: ['down Web'],
      pager: ['down EU'],
    });
  });

  test('do not hide the outage of a target that depends on a healthy member', () => {
    const rig = shop({}, [fake('Jobs', { depends_on: 'US' })]);
    rig.rounds('xuuu', 8, [...REGIONS, 'Jobs']);
    rig.rounds('xuux', 8, [...REGIONS, 'Jobs']);
    expect(rig.due()).toEqual(['down Web', 'down Jobs']);
  });

  test('about a partial outage do not hide the outage of a target that depends on the service', () => {
    const rig = shop({}, [fake('Pay', { depends_on: 'Web' })]);
    rig.rounds('xuuu', 8, [...REGIONS, 'Pay']);
    rig.rounds('xuux', 8, [...REGIONS, 'Pay']);
    expect(rig.due()).toEqual(['down Web', 'down Pay']);
  });

  test("can be muted, with its private members'", async () => {
    const rig = shop();
    rig.rounds('xuu', 2);
    await rig.call('POST /targets/Web/mute', { duration: '1h' });
    rig.rounds('xuu', 8);
    expect(rig.due()).toEqual([]);
  });
});

describe('maintenance', () => {
  const plan = (rig, targets) =>
    rig.call('POST /maintenance', { title: 'Patching', starts_at: rig.in('0s'), duration: '10m', targets });

  test('of a member is no outage, until the member outlasts it', async () => {
    const rig = shop();
    rig.rounds('uuu');
    await plan(rig, ['EU']);
    rig.rounds('xuu', 10);
    expect(rig.minutes('Web')).not.toHaveProperty('partial');
    rig.rounds('xuu', 3);
    expect(rig.minutes('Web').partial).toBe(3);
  });

  test('of a member that it needs makes it no data, and not up', async () => {
    const rig = shop({ down_when: 'any' });
    rig.rounds('uuu');
    await plan(rig, ['EU']);
    rig.rounds('xuu', 8);
    expect(rig.status('Web')).toBe('unknown');
    expect(rig.due()).toEqual([]);
  });

  test('of a member that outlasts it causes one DOWN, even without a threshold', async () => {
    const rig = shop({}, [], { down_threshold: '0s' });
    rig.rounds('uuu');
    await plan(rig, ['EU']);
    rig.rounds('xuu', 14);
    expect(rig.due().filter((alert) => alert.startsWith('down'))).toEqual(['down Web']);
  });

  test('of a member opens no incident while its recovery is being confirmed', async () => {
    const rig = shop({ down_when: 'any' });
    rig.configure({ scheduler: { up_after_successes: 3 } });
    rig.rounds('uuu');
    await plan(rig, ['EU']);
    rig.rounds('xuu', 9);
    rig.rounds('uuu', 5);
    expect(rig.api('incidents').incidents).toEqual([]);
    expect(rig.status('Web')).toBe('up');
  });

  test('that overruns a little causes one NOTICE, and no alert about a member', async () => {
    const rig = shop();
    rig.rounds('uuu');
    await plan(rig, ['Web']);
    rig.rounds('xxx', 12);
    rig.rounds('uuu', 2);
    expect(rig.due()).toEqual(['overrun Web']);
  });

  test('in which all members fail leaves a partial outage partial', async () => {
    const rig = shop();
    rig.rounds('uuu');
    await plan(rig, ['Web']);
    rig.rounds('xxx', 5);
    rig.rounds('xuu', 12);
    await plan(rig, ['Web']);
    rig.rounds('xxx', 5);
    rig.rounds('xuu', 8);
    expect(rig.api('incident', '1').title).toBe('Partial outage of Web');
    expect(rig.due()).toEqual(['overrun Web', 'down Web']);

    await plan(rig, ['Web']);
    rig.rounds('xxx', 12);
    expect(rig.api('incident', '1').title).toBe('Web outage');
    expect(rig.due().at(-1)).toBe('worsened Web');
  });

  test('of the combined service covers its private members', async () => {
    const rig = shop();
    rig.rounds('uuu');
    await plan(rig, ['Web']);
    rig.rounds('xxx', 8);
    rig.rounds('uuu', 4);
    expect(rig.due()).toEqual([]);
    expect(rig.api('incidents').incidents).toEqual([]);
  });
});

test('visitors learn nothing of private members', async () => {
  const rig = shop();
  rig.rounds('xuu', 8);
  const seen = [
    ...['status', 'incidents'].map((route) => rig.api(route)),
    ...['target', 'results'].map((route) => rig.api(route, 'Web')),
    rig.home(),
    rig.page((pages) => pages.service('Web')),
    ...(await Promise.all(
      ['/feed.atom', '/metrics', '/api/v2/summary.json'].map((path) => rig.document(path)),
    )),
  ];
  expect(JSON.stringify(seen)).toContain('Partial outage of Web');
  expect(JSON.stringify(seen)).not.toMatch(/\bEU\b|Asia|member|refused/);
});

test.each([
  [[whole('A', ['B']), whole('B', ['A'])], 'of: makes a cycle: A → B → A'],
  [[whole('A', ['A'])], 'of: makes a cycle: A → A'],
  [[fake('B'), whole('A', ['B'], { depends_on: 'B' })], 'A combined service cannot depend on its own member'],
  [[fake('Web'), whole('A', ['Wbe'])], 'no target has the id "Wbe". Did you mean "Web"?'],
  [[{ name: 'B', type: 'manual' }, whole('A', ['B'])], '"B" is a manual target'],
  [[fake('B'), whole('A', ['B', 'B'])], 'names a target twice'],
  [[whole('A', [])], 'must name at least one target'],
  [[fake('B'), whole('A', ['B'], { interval: '1m' })], 'has no effect'],
])('the config %j is refused', (targets, problem) => {
  expect(problemsOf({ targets }).join()).toContain(problem);
});
