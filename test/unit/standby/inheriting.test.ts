// What the operator hears when an instance has gone on alerting without the replica, and another has taken over.
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { SilentLocations } from '@/lib/domain/alerts/silent-locations';
import { firing, group, inbound, resolved } from '../../support/inbound';
import { fake } from '../../support/rig';
import { ActiveRig, startReceivers } from '../../support/two-actives';

/** The default threshold is five minutes, and each letter is a minute. */
const OUTAGE = 'xxxxxx';
const [DOWN, RECOVERY] = ['DOWN: Shop', 'RECOVERY: Shop'];

/** `before` is what the replica has. */
async function split(before = 'u', targets = [fake('Shop')], more = {}) {
  const operator = await startReceivers();
  const former = new ActiveRig(targets, {
    scheduler: { interval: '1m' },
    notifier: { channels: operator.channels },
    ...more,
  });
  await former.work();
  await former.see('Shop', before);
  return { operator, former, next: former.successor() };
}

describe('a DOWN that the replica lacks', () => {
  test.each([
    ['began after the last copy', 'u'],
    ['began before the last copy', 'uxxx'],
  ])('is not repeated, and is closed under its own start, for an outage that %s', async (_, before) => {
    const { operator, former, next } = await split(before);
    await former.see('Shop', OUTAGE);
    await next.inheritFrom(former);
    await next.see('Shop', OUTAGE);
    expect(operator.subjects()).toEqual([DOWN]);
    expect(operator.openPages.size).toBe(1);
    await next.see('Shop', 'uu');
    expect(operator.subjects()).toEqual([DOWN, RECOVERY]);
    expect(operator.heard[1].started_at).toBe(operator.heard[0].started_at);
    expect(operator).toMatchObject({ pages: 1, openPages: new Set() });
  });

  test.each([
    ['is over at once', 'u'],
    ['ends before our own threshold', 'xxxuu'],
  ])('gets its RECOVERY if the outage %s, and no sooner', async (_, seen) => {
    const { operator, former, next } = await split();
    await former.see('Shop', OUTAGE);
    await next.inheritFrom(former);
    next.wait('10s');
    await next.work();
    await next.see('Shop', seen.replace(/u+$/, ''));
    expect(operator.subjects()).toEqual([DOWN]);
    const passedAt = next.in('0s');
    await next.see('Shop', 'uu');
    expect(operator.heard[1].ended_at).toBe(passedAt);
    await next.inheritFrom(former);
    await next.see('Shop', 'uu');
    expect(operator.subjects()).toEqual([DOWN, RECOVERY]);
    expect(operator.openPages).toEqual(new Set());
  });

  test.each([
    ['is not repeated if the outage ends while our own DOWN is waiting', `${OUTAGE}uu`, []],
    [
      'takes the place of only the first of two DOWNs that are waiting',
      `${OUTAGE}${'u'.repeat(20)}${OUTAGE}`,
      [DOWN],
    ],
  ])('%s', async (_, seen, later) => {
    const { operator, former, next } = await split();
    await former.see('Shop', OUTAGE);
    await next.inheritFrom(former);
    next.feed('Shop', seen);
    for (let tick = 0; tick < 4; tick++) {
      await next.work();
      next.wait('10s');
    }
    expect(operator.subjects()).toEqual([DOWN, RECOVERY, ...later]);
    expect(operator.heard[1].started_at).toBe(operator.heard[0].started_at);
    expect(operator.openPages.size).toBe(later.length);
  });

  test('is closed with the downtime that the former instance saw, if we saw none', async () => {
    const { operator, former, next } = await split();
    await former.see('Shop', `${OUTAGE}xxxx`);
    await next.see('Shop', 'u'.repeat(10));
    await next.inheritFrom(former);
    await next.see('Shop', 'uu');
    expect(operator.heard).toMatchObject([
      { subject: DOWN, started_at: '2026-03-10T12:01:00.000Z', down_seconds: 300 },
      { subject: RECOVERY, ended_at: '2026-03-10T12:10:00.000Z', down_seconds: 540 },
    ]);
  });

  test('is closed as well as our own, if both instances sent one', async () => {
    const { operator, former, next } = await split();
    next.wait('30s');
    await former.see('Shop', OUTAGE);
    await next.see('Shop', OUTAGE);
    await next.inheritFrom(former);
    await next.see('Shop', 'xuu');
    expect(operator.subjects()).toEqual([DOWN, DOWN, RECOVERY, RECOVERY]);
    expect(operator).toMatchObject({ pages: 2, openPages: new Set() });
  });

  test.each([
    ['paused', [fake('Shop', { paused: true })]],
    ['removed', [fake('Till')]],
  ])('is closed when its target is %s', async (how, targets) => {
    const { operator, former, next } = await split();
    await former.see('Shop', OUTAGE);
    await next.inheritFrom(former);
    next.configure({ targets });
    next.wait('10s');
    await next.work();
    expect(operator.subjects()).toEqual([DOWN, `NOTICE: Shop was ${how} during its outage`]);
    expect(operator.openPages).toEqual(new Set());
  });

  test("is closed in the pager, if one instance's comes after the other's RECOVERY", async () => {
    const { operator, former, next } = await split('uxxx');
    next.wait('30s');
    await next.see('Shop', 'xxxuu');
    await former.see('Shop', 'xxx');
    expect(operator.openPages.size).toBe(1);
    await next.inheritFrom(former);
    expect(operator.openPages).toEqual(new Set());
    expect(operator.subjects()).toEqual([DOWN, RECOVERY]);
  });

  test('about a target that only the former instance had hides no DOWN of ours', async () => {
    const { operator, former, next } = await split();
    former.configure({ targets: [fake('Shop'), fake('Till')] });
    next.wait('1s');
    next.configure({ targets: [fake('Shop'), fake('Bank')] });
    await former.see('Till', OUTAGE);
    await next.inheritFrom(former);
    await next.see('Bank', OUTAGE);
    expect(operator.subjects()).toEqual([
      'DOWN: Till',
      'NOTICE: Till was removed during its outage',
      'DOWN: Bank',
    ]);
    expect(operator.openPages.size).toBe(1);
  });

  test('about a combined service is not closed by a pass of its member that is older', async () => {
    const targets = [fake('Shop'), { name: 'All', type: 'combined', of: ['Shop'], down_threshold: '0s' }];
    const { operator, former, next } = await split('u', targets);
    former.feed('Shop', 'xx', '1s');
    await former.work();
    await next.inheritFrom(former);
    next.wait('10s');
    next.tick();
    await next.work();
    expect(next.status('All')).toBe('up');
    expect(operator.subjects()).toEqual(['DOWN: All']);
    await next.see('Shop', 'u');
    expect(operator.subjects()).toEqual(['DOWN: All', 'RECOVERY: All']);
  });

  test('passes on through a second takeover', async () => {
    const { operator, former, next } = await split();
    const third = former.successor();
    await former.see('Shop', OUTAGE);
    await next.inheritFrom(former);
    await third.inheritFrom(next);
    await third.see('Shop', 'uu');
    expect(operator.subjects()).toEqual([DOWN, RECOVERY]);
  });
});

describe('after a RECOVERY that the replica lacks', () => {
  test.each([
    ['an outage that the replica has as announced', `u${OUTAGE}`, 'uu'],
    ['an outage that the replica has as not yet announced', 'uxxx', 'xxxuu'],
  ])('a new failure gets a DOWN with a new id: %s', async (_, before, unreplicated) => {
    const { operator, former, next } = await split(before, undefined, { incidents: { relapse_window: 0 } });
    await former.see('Shop', unreplicated);
    await next.inheritFrom(former);
    await next.see('Shop', OUTAGE);
    expect(operator.subjects()).toEqual([DOWN, RECOVERY, DOWN]);
    expect(operator.openPages.size).toBe(1);
    await next.see('Shop', 'uu');
    expect(operator.subjects()).toEqual([DOWN, RECOVERY, DOWN, RECOVERY]);
    expect(operator.openPages).toEqual(new Set());
  });

  test('a page that we have opened again, as the outage got worse, is closed', async () => {
    const { operator, former, next } = await split('upppppp');
    await former.see('Shop', 'uu');
    await next.see('Shop', 'xx');
    await next.inheritFrom(former);
    await next.see('Shop', 'uu');
    expect(operator).toMatchObject({ pages: 2, openPages: new Set() });
  });

  test('it is not sent again', async () => {
    const { operator, former, next } = await split(`u${OUTAGE}`);
    await former.see('Shop', 'uu');
    operator.ids.clear();
    await next.inheritFrom(former);
    await next.see('Shop', 'uuu');
    expect(operator.subjects()).toEqual([DOWN, RECOVERY]);
  });
});

describe('an alert that reached nobody', () => {
  test('is sent, if it is about a time that we did not observe', async () => {
    const { operator, former, next } = await split();
    operator.isAway = true;
    await former.see('Shop', `${OUTAGE}uu`);
    operator.isAway = false;
    await next.inheritFrom(former);
    await next.see('Shop', 'uu');
    expect(operator.subjects()).toEqual([DOWN, RECOVERY]);
    expect(operator).toMatchObject({ pages: 1, openPages: new Set() });
  });

  test('is dropped, if it comes from an instance without a network, and we saw the target up', async () => {
    const { operator, former, next } = await split();
    operator.isAway = true;
    await former.see('Shop', OUTAGE);
    operator.isAway = false;
    await next.see('Shop', 'uuuuuu');
    await next.inheritFrom(former);
    await next.see('Shop', 'uu');
    expect(operator).toMatchObject({ heard: [], pages: 0 });
  });
});

test.each([
  ['degraded', 'dddddddd', 'is degraded', 'is no longer degraded'],
  ['impossible to check', '????????', 'cannot be checked', 'can be checked again'],
])('the NOTICE that a target is %s gets its end', async (_, letters, begins, ends) => {
  const { operator, former, next } = await split('u', [fake('Shop', { degraded_threshold: '5m' })]);
  await former.see('Shop', letters);
  await next.inheritFrom(former);
  await next.see('Shop', 'uu');
  expect(operator.subjects()).toEqual([`NOTICE: Shop ${begins}`, `NOTICE: Shop ${ends}`]);
  expect(operator.openPages).toEqual(new Set());
});

test('an inbound alert that the replica lacks keeps its target down until it is resolved', async () => {
  const { operator, former } = await split('', [inbound('Shop')]);
  const [earlier, alert] = [firing('Earlier'), firing('Slow')];
  await former.send(group([resolved(earlier)]));
  const next = former.successor();
  await former.send(group([alert]));
  await former.run('6m');
  await former.work();
  await next.inheritFrom(former);
  await next.run('10m');
  await next.work();
  expect(next.status('Shop')).toBe('down');
  expect(operator.subjects()).toEqual([DOWN]);
  await next.send(group([resolved(alert)]));
  await next.inheritFrom(former);
  expect(next.status('Shop')).toBe('up');
  expect(operator.subjects()).toEqual([DOWN, RECOVERY]);
});

describe('a check-in that the replica lacks', () => {
  const JOB = { name: 'Shop', type: 'checkin', token: 'a-long-enough-token-for-a-job', max_silence: '1h' };
  async function ping(rig, kind, body = null) {
    rig.store.checkins.addPing(rig.watched[0].key, { at: rig.now, kind, exitCode: null, body });
    await rig.work();
  }
  async function idle(rig, minutes) {
    for (let step = 0; step < 2 * minutes; step++) {
      rig.wait('30s');
      await rig.work();
    }
  }

  test('counts as a run', async () => {
    const { operator, former } = await split('', [JOB]);
    await ping(former, 'success');
    await idle(former, 40);
    const next = former.successor();
    await idle(former, 5);
    await ping(former, 'success');
    await next.inheritFrom(former);
    await idle(next, 50);
    expect(next.status('Shop')).toBe('up');
    expect(operator.subjects()).toEqual([]);
  });

  test.each(['former', 'next'])(
    'makes up for the deadline that the other missed, if only the %s got it',
    async (who) => {
      const { operator, former } = await split('', [JOB]);
      await ping(former, 'success');
      const both = { former, next: former.successor() };
      for (const each of Object.values(both)) await idle(each, 50);
      await ping(both[who], 'success');
      for (const each of Object.values(both)) await idle(each, 20);
      expect(operator.subjects()).toEqual([DOWN]);
      await both.next.inheritFrom(former);
      await idle(both.next, 1);
      expect(both.next.status('Shop')).toBe('up');
      expect(operator.subjects()).toEqual([DOWN, RECOVERY]);
    },
  );

  test('that failed is closed by a success that only we got', async () => {
    const { operator, former } = await split('', [JOB]);
    await ping(former, 'success');
    const next = former.successor();
    await ping(former, 'failure');
    await idle(former, 10);
    await idle(next, 2);
    await ping(next, 'success');
    await next.inheritFrom(former);
    await idle(next, 1);
    expect(next.status('Shop')).toBe('up');
    expect(operator.heard[1]).toMatchObject({ subject: RECOVERY, down_seconds: 120 });
  });

  test('keeps its failure and its reason, until the next success', async () => {
    const { operator, former } = await split('', [JOB]);
    await ping(former, 'success');
    const next = former.successor();
    await idle(former, 1);
    await ping(former, 'failure', 'Disk full');
    await idle(former, 6);
    expect(operator.subjects()).toEqual([DOWN]);
    await next.inheritFrom(former);
    await idle(next, 10);
    expect(next.shown).toMatchObject({ status: 'down', reason: 'The job reported a failure: Disk full' });
    await ping(next, 'success');
    await next.inheritFrom(former);
    expect(next.status('Shop')).toBe('up');
    expect(operator.subjects()).toEqual([DOWN, RECOVERY]);
  });
});

test.each([
  ['the default settings', {}],
  ['no relapse window', { incidents: { relapse_window: 0 } }],
])('whatever each has seen, a lasting outage is paged and every page is closed, with %s', async (_, more) => {
  const history = fc
    .array(fc.constantFrom('uu', 'xxx', OUTAGE, '?'), { maxLength: 4 })
    .map((parts) => parts.join(''));
  const property = fc.asyncProperty(
    fc.record({
      before: history,
      theirs: history,
      ours: history,
      isAway: fc.boolean(),
      isLast: fc.boolean(),
    }),
    async ({ before, theirs, ours, isAway, isLast }) => {
      const { operator, former, next } = await split(`u${before}`, undefined, more);
      next.wait('40s');
      if (isLast) await next.see('Shop', ours);
      operator.isAway = isAway;
      await former.see('Shop', theirs);
      operator.isAway = false;
      if (!isLast) await next.see('Shop', ours);
      await next.inheritFrom(former);
      await next.see('Shop', `${OUTAGE}xx`);
      expect(operator.openPages.size).toBeGreaterThan(0);
      await next.see('Shop', 'uu');
      next.wait('2h');
      await next.see('Shop', 'uu');
      expect(operator.openPages).toEqual(new Set());
      const startsOf = (subject) =>
        operator.heard.flatMap((each) => (each.subject === subject ? each.started_at : [])).sort();
      expect(startsOf(RECOVERY)).toEqual(startsOf(DOWN));
    },
  );
  await fc.assert(property, { seed: 1, numRuns: 15 });
});

test('the NOTICE that a location is silent gets its end once we hear from the location', async () => {
  const { operator, former, next } = await split();
  const record = (rig, silences, heardAt) =>
    silences.record([{ name: 'paris', heardAt, lastError: null }], rig.config, rig.now);
  const [theirs, ours] = [new SilentLocations(former.store), new SilentLocations(next.store)];
  record(former, theirs, null);
  former.wait('6m');
  record(former, theirs, null);
  await former.work();
  record(next, ours, null);
  await next.inheritFrom(former);
  await next.see('Shop', 'u');
  expect(operator.subjects()).toEqual(['NOTICE: The location paris is silent']);
  record(next, ours, next.now);
  await next.work();
  expect(operator.subjects().slice(1)).toEqual(['NOTICE: The location paris is back']);
  expect(operator.openPages).toEqual(new Set());
});
