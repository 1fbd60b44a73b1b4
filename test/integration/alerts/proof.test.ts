// Random outages, restarts, reloads and receiver faults, through the real store, recorder and sender.
import fc from 'fast-check';
import { afterEach, expect, test, vi } from 'vitest';
import { channelTypes } from '@/lib/io/channels/registry';
import { fake, Rig } from '../../support/rig';

/** `npm run test:interop` runs this file too, and has time for more. */
const RUNS = Number(process.env.PROOF_RUNS ?? (process.env.TEST_SUITE === 'interop' ? 100 : 30));

afterEach(() => vi.restoreAllMocks());

const MINUTE = 60_000;
const IDS = ['router', 'switch', 'app', 'other'];
const CHANNELS = ['chat', 'pager'];
const minutes = (...values) => fc.constantFrom(undefined, ...values);
const written = (count) => (count === undefined ? undefined : `${count}m`);

const setups = fc.record({
  threshold: fc.constantFrom(0, 2, 4),
  channels: fc.tuple(minutes(0, 3), minutes(0, 6)),
  own: fc.tuple(...IDS.map(() => minutes(undefined, 1, 5))),
  notify: fc.tuple(...IDS.map(() => fc.constantFrom(undefined, undefined, ['chat'], ['pager']))),
  group_interval: fc.constantFrom('0s', '1m', '5m'),
});

/** What happens in a minute, before every target is checked. */
const events = fc.oneof(
  { weight: 10, arbitrary: fc.constant(['nothing']) },
  { weight: 7, arbitrary: fc.tuple(fc.constant('flip'), fc.constantFrom(...IDS)) },
  { weight: 2, arbitrary: fc.tuple(fc.constant('storm'), fc.boolean()) },
  {
    weight: 3,
    arbitrary: fc.tuple(
      fc.constant('fault'),
      fc.constantFrom(...CHANNELS),
      fc.constantFrom(null, null, 'away', 'busy', 'forgetful'),
    ),
  },
  { weight: 2, arbitrary: fc.constant(['restart']) },
  { weight: 1, arbitrary: fc.tuple(fc.constant('pause'), fc.constantFrom(null, ...IDS)) },
  { weight: 1, arbitrary: fc.constant(['rewire']) },
);

function configOf(setup, { paused, wired }) {
  const causes = { switch: 'router', app: wired ? 'switch' : 'other' };
  const { threshold, channels, group_interval } = setup;
  return {
    scheduler: { interval: '1m', recheck: '1m' },
    // Flapping has its own rule, which customers/month.test.ts covers.
    incidents: { relapse_window: 0 },
    notifier: {
      down_threshold: written(threshold),
      group_wait: '10s',
      group_interval,
      channels: CHANNELS.map((name, index) => ({
        name,
        type: 'webhook',
        url: `http://${name}/`,
        down_threshold: written(channels[index]),
      })),
    },
    targets: IDS.map((id, index) =>
      fake(id, {
        depends_on: causes[id],
        paused: id === paused,
        notify: setup.notify[index],
        down_threshold: written(setup.own[index]),
      }),
    ),
  };
}

/** Plays the minutes, then lets everything recover. Gives each target's results and what each receiver took. */
async function play(setup, script) {
  const world = { paused: null, wired: true, failing: new Set(), faults: {} };
  const rig = new Rig(configOf(setup, world));
  const results = Object.fromEntries(IDS.map((id) => [id, []]));
  const received = Object.fromEntries(CHANNELS.map((name) => [name, new Map()]));
  vi.spyOn(channelTypes.webhook, 'send').mockImplementation(async ({ url }, { id, message }) => {
    const name = new URL(url).hostname;
    const fault = world.faults[name];
    if (fault === 'busy') return { outcome: 'deferred', reply: '429', retryAfterMs: 3 * MINUTE };
    // A forgetful one takes the message and then fails to say so. It knows a repeat by its id.
    if (fault !== 'away' && !received[name].has(id))
      received[name].set(id, { at: rig.now, ...message.event });
    if (fault) throw new Error(fault);
    return { outcome: 'accepted', reply: 'OK' };
  });

  const calm = [['storm', false], ['nothing'], ...CHANNELS.map((name) => ['fault', name, null])];
  for (const [what, which, how] of [...script, ...calm]) {
    if (what === 'flip' && !world.failing.delete(which)) world.failing.add(which);
    if (what === 'storm') world.failing = new Set(which ? IDS : []);
    if (what === 'fault') world.faults[which] = how;
    if (what === 'restart') rig.restart();
    if (what === 'pause' || what === 'rewire') {
      Object.assign(world, what === 'pause' ? { paused: which } : { wired: !world.wired });
      rig.configure(configOf(setup, world));
    }
    // In changing order, since a dependant may be checked before its cause.
    for (const id of rig.now % (3 * MINUTE) ? IDS : IDS.toReversed()) {
      const letter = id === world.paused ? '-' : world.failing.has(id) ? 'x' : 'u';
      results[id].push({ at: rig.now, letter });
      if (letter !== '-') rig.feed(id, letter, '0s');
    }
    for (let half = 0; half < 2; half++) await rig.sender.deliver().then(() => rig.wait('30s'));
  }
  for (let round = 0; round < 200 && rig.due().length > 0; round++)
    await rig.sender.deliver().then(() => rig.wait('5m'));
  expect(rig.due()).toEqual([]);
  rig.close();
  return { results, received };
}

/** A naive reading of the rules: two failures in a row are an outage, and those less than a threshold apart add up. */
function outagesOf(results, thresholdMs) {
  const letters = results.map(({ letter }) => letter).join('');
  let [sumMs, lastEnd] = [0, -Infinity];
  return [...letters.matchAll(/xx+/g)].map(({ index, 0: run }) => {
    const [since, lastFailure] = [results[index].at, results[index + run.length - 1].at];
    if (since - lastEnd >= thresholdMs) sumMs = 0;
    const earliest = since + Math.max(MINUTE, thresholdMs - sumMs);
    [sumMs, lastEnd] = [sumMs + run.length * MINUTE, lastFailure + MINUTE];
    return { since, lastFailure, earliest, isPast: lastFailure - since >= thresholdMs };
  });
}

test('every outage past its threshold is announced once or named under its cause, never early, and closed once', async () => {
  const seen = { announced: 0, named: 0, grouped: 0 };
  const property = fc.asyncProperty(
    setups,
    fc.array(events, { minLength: 20, maxLength: 60, size: 'max' }),
    async (setup, script) => {
      const { results, received } = await play(setup, script);
      for (const [place, channel] of CHANNELS.entries()) {
        const told = [...received[channel].values()].flatMap(({ at, type, data }, order) => {
          seen.grouped += Number(data.targets.length > 1);
          const closes = type === 'target.recovered' || data.notice === 'pause';
          return type === 'target.down' || closes
            ? data.targets.map((target) => ({ ...target, at, order, closes }))
            : [];
        });
        for (const [index, id] of IDS.entries()) {
          const [ofChannel, own] = [setup.channels[place], setup.own[index]];
          const threshold =
            ofChannel === undefined ? (own ?? setup.threshold) : Math.max(ofChannel, own ?? 0);
          const isRouted = setup.notify[index]?.includes(channel) ?? true;
          const outages = isRouted ? outagesOf(results[id], threshold * MINUTE) : [];
          const mine = told.filter((each) => each.id === id);
          expect(
            mine.filter(({ started_at }) => !outages.some(({ since }) => since === Date.parse(started_at))),
          ).toEqual([]);
          expect(mine.at(-1)?.closes ?? true).toBe(true);

          for (const { since, lastFailure, earliest, isPast } of outages) {
            const about = mine.filter(({ started_at }) => Date.parse(started_at) === since);
            const during = (cause) =>
              cause.closes &&
              Date.parse(cause.started_at) <= lastFailure &&
              Date.parse(cause.ended_at) >= since;
            const isNamed = told.some(
              (cause) => during(cause) && cause.affected.some((each) => each.id === id),
            );
            if (about.length === 0) {
              expect({ id, channel, since, isLost: isPast && !isNamed }).toMatchObject({ isLost: false });
              seen.named += Number(isPast);
              continue;
            }
            expect(about.map(({ closes }) => closes)).toEqual([false, true]);
            expect([about[0].at >= earliest, earliest <= lastFailure]).toEqual([true, true]);
            seen.announced++;
          }
        }
      }
    },
  );
  await fc.assert(property, { seed: 4, numRuns: RUNS, endOnFailure: true });
  // The scripts must reach each of these, or the property says little.
  expect(Math.min(...Object.values(seen))).toBeGreaterThan(RUNS / 5);
});
