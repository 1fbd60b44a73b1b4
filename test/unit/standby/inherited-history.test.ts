// What the page shows about the time between the last copy and a takeover.
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { firing, group, inbound, resolved } from '../../support/inbound';
import { fake } from '../../support/rig';
import { ActiveRig, startReceivers } from '../../support/two-actives';

/** The default threshold is five minutes, and each letter is a minute. */
const OUTAGE = 'xxxxxx';
const JOB = { name: 'Shop', type: 'checkin', token: 'a-long-enough-token-for-a-job', max_silence: '1h' };

async function start(targets = [fake('Shop')], more = {}) {
  const operator = await startReceivers();
  const config = { scheduler: { interval: '1m' }, notifier: { channels: operator.channels }, ...more };
  const rig = new ActiveRig(targets, config);
  await rig.work();
  return Object.assign(rig, { operator });
}

/** The replica has `before`, and the former instance alone saw `unreplicated`. The next one has not checked yet. */
async function split(before, unreplicated, ...settings) {
  const former = await start(...settings);
  await former.see('Shop', before);
  const next = former.successor();
  await former.see('Shop', unreplicated);
  next.now = former.now;
  return { former, next, shared: former.unreplicated(next.restoredAt) };
}

const minuteOf = (time) => time && (new Date(time) - Date.UTC(2026, 2, 10, 12)) / 60_000;

function historyOf(rig) {
  const outages = rig.store.outages.since(rig.watched[0].key, 0);
  return {
    minutes: rig.minutes('Shop'),
    outages: outages.map(({ startedAt, endedAt, impact, incidentId }) => ({
      impact,
      minutes: [minuteOf(startedAt), minuteOf(endedAt)],
      isPublished: incidentId !== null,
    })),
  };
}

function incidentsOf(rig) {
  return rig
    .api('incidents')
    .incidents.map(({ started_at, resolved_at }) => [started_at, resolved_at].map(minuteOf));
}

/** The same results, seen by one instance that never stopped. */
async function uninterrupted(letters, ...settings) {
  const rig = await start(...settings);
  await rig.see('Shop', letters);
  return rig;
}

describe.each(['before', 'after'])("with the former instance's data coming %s our first checks", (order) => {
  test.each([
    ['began and ended in the gap', 'uu', `u${OUTAGE}uuu`, 'uuu'],
    ['began in the gap, and goes on', 'uu', `u${OUTAGE}`, 'xxx'],
    ['began in the gap, and ended with it', 'uu', `u${OUTAGE}`, 'uuu'],
    ['began before the gap, and ended in it', 'uxxx', 'xxxuuuu', 'uuu'],
    ['ended in the gap, and came back after it', 'uxxx', `xxx${'u'.repeat(20)}`, 'xxx'],
    ['ended in the gap, and came back in it', 'uxxx', `xxx${'u'.repeat(20)}xxx`, 'xxx'],
    ['goes on after a check without a verdict', 'uu', 'uxxx', '?xxx'],
    ['was full in the gap, and is partial now', 'uu', 'uxxx', 'pppp'],
    ['was partial until the gap ended', 'uu', 'upppp', 'xxxuu'],
  ])('an outage that %s is as without a takeover', async (_, before, unreplicated, ours) => {
    const { next, shared } = await split(before, unreplicated);
    if (order === 'before') await next.inherit(shared);
    await next.see('Shop', ours);
    await next.inherit(shared);
    expect(historyOf(next)).toEqual(historyOf(await uninterrupted(before + unreplicated + ours)));
  });

  test('the incident has the times of the outage', async () => {
    const { next, shared } = await split('uu', `u${OUTAGE}uuuxxx`, undefined, {
      incidents: { relapse_window: 0 },
    });
    if (order === 'before') await next.inherit(shared);
    await next.see('Shop', 'xxx');
    await next.inherit(shared);
    expect(incidentsOf(next)).toEqual([
      [12, null],
      [3, 9],
    ]);
  });
});

test('a failure that was not confirmed before the takeover is not shown as up', async () => {
  const { next, shared } = await split('uu', 'uuux');
  await next.inherit(shared);
  await next.see('Shop', 'xxx');
  expect(next.minutes('Shop')).toEqual({ up: 5, down: 3 });
});

test('a degradation that goes on stays one', async () => {
  const settings = [[fake('Shop', { degraded_threshold: '5m' })]];
  const { next, shared } = await split('uu', 'dddddddd', ...settings);
  await next.inherit(shared);
  await next.see('Shop', 'dddddddduuu');
  expect(historyOf(next)).toEqual(historyOf(await uninterrupted(`uu${'d'.repeat(16)}uuu`, ...settings)));
});

test('whatever each has seen, the figures and the outages are those of one instance', async () => {
  const letters = fc
    .array(fc.constantFrom('uuu', 'xxx', OUTAGE), { minLength: 1, maxLength: 3 })
    .map((parts) => parts.join(''));
  const property = fc.asyncProperty(
    letters,
    letters,
    letters,
    fc.boolean(),
    async (before, theirs, ours, isEarly) => {
      const { next, shared } = await split(before, theirs);
      if (isEarly) await next.inherit(shared);
      await next.see('Shop', ours);
      await next.inherit(shared);
      expect(historyOf(next)).toEqual(historyOf(await uninterrupted(before + theirs + ours)));
    },
  );
  await fc.assert(property, { seed: 1, numRuns: 12 });
});

test('the time in which both instances checked has only our results', async () => {
  const { former, next } = await split('uu', 'uuu');
  await next.see('Shop', 'uuuuuuuu');
  await former.see('Shop', `${OUTAGE}uu`);
  await next.inheritFrom(former);
  expect(historyOf(next)).toEqual({ minutes: { up: 13 }, outages: [] });
});

describe('of an instance that could reach no standby, and so may have had no network', () => {
  test.each([
    ['it did not announce them', 'uxxx'],
    ['it announced them, perhaps through a mail server on its own machine', `u${OUTAGE}`],
  ])('failures are left out if %s', async (_, theirs) => {
    const { former, next } = await split('uu', theirs);
    await next.see('Shop', 'uuu');
    await next.inheritFrom(former);
    expect(historyOf(next)).toEqual({ minutes: { up: 6 }, outages: [] });
  });

  test.each([
    ['it saw them end', 'xxxuuu', 'uuu'],
    ['we find the target failing too', 'xxx', 'xxx'],
  ])('failures count if %s', async (_, theirs, ours) => {
    const { former, next } = await split('uu', theirs);
    await next.see('Shop', ours);
    await next.inheritFrom(former);
    expect(historyOf(next)).toEqual(historyOf(await uninterrupted(`uu${theirs}${ours}`)));
  });
});

test('older data changes nothing, whether the replica or another instance had the newer', async () => {
  const { former, next, shared } = await split('uu', 'xxx');
  former.wait('30s');
  await former.see('Shop', 'uuuu');
  const caughtUp = former.successor();
  next.now = former.now;
  await next.inherit(former.unreplicated(next.restoredAt));
  for (const rig of [next, caughtUp]) {
    await rig.see('Shop', 'uu');
    const before = historyOf(rig);
    await rig.inherit(shared);
    expect(historyOf(rig)).toEqual(before);
    expect(before.outages).toMatchObject([{ minutes: [2, 5.5] }]);
  }
});

test('a target that the former instance found down is checked at once', async () => {
  const { next, shared } = await split('u', 'xxx', [fake('Shop', { interval: '1h' })]);
  await next.inherit(shared);
  expect(next.inheritance.takeCommands()).toContainEqual({ type: 'check', key: next.watched[0].key });
});

describe('a job', () => {
  async function ping(rig, kind) {
    rig.store.checkins.addPing(rig.watched[0].key, { at: rig.now, kind, exitCode: null, body: null });
    await rig.work();
  }
  async function idle(rig, minutes) {
    for (let step = 0; step < 6 * minutes; step++) {
      rig.wait('10s');
      await rig.work();
    }
  }
  async function takeOverAfter(unreplicated) {
    const former = await start([JOB]);
    await ping(former, 'success');
    await idle(former, 2);
    const next = former.successor();
    await unreplicated(former);
    next.now = former.now;
    next.restart();
    await next.inherit(former.unreplicated(next.restoredAt));
    await idle(next, 2);
    return next;
  }

  test('that failed and succeeded in the gap has that outage', async () => {
    const next = await takeOverAfter(async (former) => {
      await ping(former, 'failure');
      await idle(former, 3);
      await ping(former, 'success');
      await idle(former, 1);
    });
    expect(historyOf(next)).toMatchObject({ minutes: { up: 5, down: 3 }, outages: [{ minutes: [2, 5] }] });
  });

  test('that has called us since is not down for an older failure', async () => {
    const former = await start([JOB]);
    await ping(former, 'success');
    const next = former.successor();
    await idle(former, 61);
    next.now = former.now;
    next.restart();
    await ping(next, 'success');
    next.wait('2h');
    next.restart();
    await next.work();
    await next.inherit(former.unreplicated(next.restoredAt));
    expect(next.status('Shop')).toBe('unknown');
  });

  test('that missed its deadline in the gap is down since then', async () => {
    const next = await takeOverAfter((former) => idle(former, 61));
    expect(next.status('Shop')).toBe('down');
    expect(historyOf(next)).toMatchObject({
      minutes: { up: 60, down: 5 },
      outages: [{ minutes: [60, null] }],
    });
  });
});

describe.each([
  {
    kind: 'job',
    targets: [JOB],
    report(rig, isFailure) {
      const ping = { at: rig.now, kind: isFailure ? 'failure' : 'success', exitCode: null, body: null };
      rig.store.checkins.addPing(rig.watched[0].key, ping);
    },
  },
  {
    kind: 'inbound target',
    targets: [inbound('Shop', { match: { team: 'shop' } })],
    report(rig, isFailure) {
      const [ours, other] = ['shop', 'other'].map((team) => firing(team, { team }));
      const alerts =
        minuteOf(rig.now) === 0 ? [resolved(firing('Earlier'))] : [isFailure ? ours : resolved(ours), other];
      return rig.post(group(alerts));
    },
  },
])('reports about a $kind, while the former instance is cut off', ({ targets, report }) => {
  const [TAKEOVER, HEAL, END] = [4, 10, 16];

  /** `events` gives, by minute, who gets a report and whether it is a failure. The former instance runs until `stopsAt`. */
  async function play(events, stopsAt = HEAL) {
    const [former, single] = [await start(targets), await start(targets)];
    let next;
    for (let step = 0; step < 6 * END; step++) {
      const minute = step / 6;
      if (minute === 1) next = former.successor();
      if (next) next.now = single.now;
      if (minute === TAKEOVER) next.restart();
      if (minute === HEAL) {
        former.now = single.now;
        await next.inheritFrom(former);
      }
      const [who, isFailure] = { 0: ['former', false], ...events }[minute] ?? [];
      if (who) for (const rig of [{ former, next }[who], single]) await report(rig, isFailure);
      for (const rig of [single, minute <= stopsAt && former, minute >= TAKEOVER && next])
        if (rig) await rig.work();
      for (const rig of [single, former]) rig.wait('10s');
    }
    next.now = single.now;
    return { next, single };
  }

  test.each([
    ['comes before the takeover', { 2: ['former', true], 13: ['next', false] }],
    ['comes after the takeover', { 6: ['former', true], 13: ['next', false] }],
    ['ends at the former instance', { 2: ['former', true], 7: ['former', false] }],
    ['begins and ends after the takeover', { 6: ['former', true], 8: ['former', false] }],
    ['ends at the next instance', { 2: ['former', true], 7: ['next', false] }],
    ['reaches the next instance too', { 2: ['former', true], 7: ['next', true], 13: ['next', false] }],
    ['reaches only the next instance', { 4: ['next', true], 7: ['next', false] }],
  ])('a failure that %s is as without a takeover', async (_, events) => {
    const { next, single } = await play(events);
    expect(historyOf(next)).toEqual(historyOf(single));
    expect(incidentsOf(next)).toEqual(incidentsOf(single));
  });

  test('a failure is one outage without time that is up, although the former instance stopped after it', async () => {
    const { next } = await play({ 2: ['former', true], 13: ['next', false] }, TAKEOVER - 1);
    expect(historyOf(next)).toMatchObject({ minutes: { up: 5 }, outages: [{ minutes: [2, 13] }] });
  });
});
