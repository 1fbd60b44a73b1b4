import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { NO_OVERLAYS } from '@/lib/base/core/overlays';
import { advance, NEW_TARGET, statusAt } from '@/lib/base/core/state-machine';
import { timeline } from '@/lib/base/core/timeline';

const INTERVAL = 10;
const LIMIT = 2 * INTERVAL + 3;
const SEEDED = { seed: 20_260_310, numRuns: 1500 };

const rulesArbitrary = fc.record({
  down_after_failures: fc.integer({ min: 1, max: 4 }),
  up_after_successes: fc.integer({ min: 1, max: 3 }),
});
const resultsArbitrary = (distance) =>
  fc
    .array(
      fc.tuple(
        fc.constantFrom('up', 'up', 'down', 'down', 'down', 'degraded', 'degraded', 'unknown'),
        distance,
      ),
      {
        maxLength: 40,
        size: 'max',
      },
    )
    .map((pairs) => {
      let at = 1000;
      return pairs.map(([status, step]) => ({ status, at: (at += step) }));
    });
const forwards = fc.oneof(
  { weight: 9, arbitrary: fc.integer({ min: 1, max: LIMIT }) },
  { weight: 1, arbitrary: fc.integer({ min: LIMIT, max: 60 }) },
);

function play(results, rules, between = (state) => state) {
  let state = NEW_TARGET;
  const [closed, outages, statuses] = [[], [], []];
  for (const { at, status } of results) {
    const step = advance(
      between(state),
      {
        at,
        status,
        validUntil: at + INTERVAL,
        staleAt: at + LIMIT,
        ...(status === 'partial' && { weight: 0.5 }),
      },
      rules,
    );
    state = step.state;
    closed.push(...step.closed);
    statuses.push(statusAt(state, at));
    if (step.began) outages.push({ since: step.began.since });
    if (step.ended) Object.assign(outages.at(-1), step.ended);
  }
  return { state, closed, outages, statuses };
}

/** The rules as they are written, with the whole history at hand and one label for each result. */
function naive(results, rules, now) {
  const [labels, statuses, outages, confirmedFailures] = [[], [], [], new Set()];
  let [status, inOutage, start] = ['unknown', false, 0];
  results.forEach((result, index) => {
    const previous = results[index - 1];
    if (!previous || previous.status === 'unknown' || result.at - previous.at > LIMIT) {
      [start, status] = [index, inOutage ? 'down' : 'unknown'];
    }
    const run = (...kinds) => {
      let length = 0;
      while (index - length >= start && kinds.includes(results[index - length].status)) length++;
      return length;
    };
    let confirmedBy = 0;
    if (inOutage && run('up', 'degraded') >= rules.up_after_successes) {
      confirmedBy = run('up', 'degraded');
      [status, inOutage] = [run('degraded') === confirmedBy ? 'degraded' : 'up', false];
      outages.at(-1).endedAt = results[index - confirmedBy + 1].at;
    } else if (!inOutage && result.status !== 'unknown' && result.status !== status) {
      const first = status === 'unknown' && result.status !== 'down';
      const needed = result.status === 'up' ? rules.up_after_successes : rules.down_after_failures;
      if (first || run(result.status) >= needed) {
        [confirmedBy, status, inOutage] = [run(result.status), result.status, result.status === 'down'];
        if (inOutage) outages.push({ since: results[index - confirmedBy + 1].at });
      }
    }
    if (inOutage)
      for (let back = 0; back < Math.max(confirmedBy, 1); back++) confirmedFailures.add(index - back);
    const strays = results.filter(
      (each, at) => at <= index && at > index - 10 && each.status === 'down' && !confirmedFailures.has(at),
    );
    const shown =
      result.status === 'unknown' ? 'unknown' : status === 'up' && strays.length >= 3 ? 'degraded' : status;
    statuses.push(shown);
    for (let back = 0; back < Math.max(confirmedBy, 1); back++) labels[index - back] = shown;
    if (shown === 'degraded' && result.status === 'down' && strays.length >= 3) labels[index] = 'down';
  });

  const moments = Array(now).fill('unknown');
  results.forEach(({ at }, index) => {
    const next = results[index + 1]?.at ?? now;
    moments.fill(labels[index], at, next - at > LIMIT ? at + INTERVAL : next);
  });
  for (const outage of outages.filter(({ endedAt }) => endedAt)) {
    outage.downMs = moments.slice(outage.since, outage.endedAt).filter((each) => each === 'down').length;
  }
  return { moments, statuses, outages };
}

function expectOrdered(spans) {
  spans.forEach(({ from, to }, index) => {
    expect(to).toBeGreaterThan(from);
    expect(from).toBeGreaterThanOrEqual(spans[index - 1]?.to ?? -Infinity);
  });
}

describe('for any results', () => {
  test('statuses, outages and every moment of history match a naive model', () => {
    fc.assert(
      fc.property(resultsArbitrary(forwards), rulesArbitrary, fc.nat(40), (results, rules, later) => {
        const now = (results.at(-1)?.at ?? 0) + later;
        const { state, closed, statuses, outages } = play(results, rules);
        const moments = Array(now).fill('unknown');
        for (const span of timeline(closed, state, NO_OVERLAYS, now))
          moments.fill(span.state, span.from, span.to);
        const expected = naive(results, rules, now);
        expect({ statuses, outages }).toEqual({ statuses: expected.statuses, outages: expected.outages });
        expect(moments.join()).toBe(expected.moments.join());
      }),
      SEEDED,
    );
  });

  test('making some failures partial changes no outage and no other moment', () => {
    const isPartial = fc.array(fc.boolean(), { minLength: 40, maxLength: 40 });
    const summary = ({ state, closed, outages }, now) => {
      const moments = Array(now).fill('unknown');
      for (const span of timeline(closed, state, NO_OVERLAYS, now))
        moments.fill(
          span.state === 'partial' ? `down ${span.weight}`.replace(' 0.5', '') : span.state,
          span.from,
          span.to,
        );
      return { moments: moments.join(), outages: outages.map(({ isPartial, ...times }) => times) };
    };
    fc.assert(
      fc.property(resultsArbitrary(forwards), rulesArbitrary, isPartial, (results, rules, choices) => {
        const mixed = results.map((each, index) =>
          each.status === 'down' && choices[index] ? { ...each, status: 'partial' } : each,
        );
        const now = (results.at(-1)?.at ?? 0) + 5;
        expect(summary(play(mixed, rules), now)).toEqual(summary(play(results, rules), now));
      }),
      { ...SEEDED, numRuns: 500 },
    );
  });

  test('spans never overlap and are never empty', () => {
    fc.assert(
      fc.property(resultsArbitrary(forwards), rulesArbitrary, (results, rules) => {
        const { state, closed } = play(results, rules);
        expectOrdered([...closed, ...state.open]);
      }),
      SEEDED,
    );
  });

  test('a restart at any point changes nothing', () => {
    fc.assert(
      fc.property(resultsArbitrary(forwards), rulesArbitrary, (results, rules) => {
        expect(play(results, rules, (state) => JSON.parse(JSON.stringify(state)))).toEqual(
          play(results, rules),
        );
      }),
      SEEDED,
    );
  });

  test('a clock that steps either way gives no negative span or outage', () => {
    fc.assert(
      fc.property(resultsArbitrary(fc.integer({ min: -20, max: 40 })), rulesArbitrary, (results, rules) => {
        const { state, closed, outages } = play(results, rules);
        for (const span of [...closed, ...state.open]) expect(span.to).toBeGreaterThan(span.from);
        for (const { since, endedAt = since, downMs = 0 } of outages)
          expect(Math.min(endedAt - since, downMs)).toBeGreaterThanOrEqual(0);
      }),
      SEEDED,
    );
  });
});

describe('at the default rules', () => {
  const NAMES = { u: 'up', d: 'degraded', p: 'partial', x: 'down', '?': 'unknown' };
  const written = (letters) =>
    [...letters].map((letter, index) => ({ status: NAMES[letter], at: index * INTERVAL }));
  const defaults = { down_after_failures: 2, up_after_successes: 1 };

  test.each([
    ['a first pass counts at once', 'u', 'u'],
    ['a first failure is unknown until it is confirmed', 'xx', '?x'],
    ['one failure changes nothing', 'uxu', 'uuu'],
    ['two make an outage, and one pass ends it', 'uxxu', 'uuxu'],
    ['degraded needs confirming too', 'udud' + 'du', 'uuuu' + 'du'],
    ['a degraded result ends an outage', 'xxd', '?xd'],
    ['partial and full failures confirm an outage together, as a partial one', 'upxx', 'uupx'],
    ['one full failure does not make a partial outage a full one', 'uppxpxxp', 'uuppppxp'],
    ['a partial outage stays partial across no data', 'pp?p', '?p?p'],
    ['no data breaks an unconfirmed run', 'ux?x', 'uu??'],
    ['an outage stays open across no data', 'xx?x', '?x?x'],
    ['three unconfirmed failures in ten show as degraded', 'uxuxuxuuuuuu', 'uuuuudddddd' + 'u'],
  ])('%s', (_, results, shown) => {
    expect(play(written(results), defaults).statuses).toEqual([...shown].map((letter) => NAMES[letter]));
  });

  test('a target that fails every other check is down for the time of those checks, from the third on', () => {
    const { state, closed } = play(written('ux'.repeat(50)), defaults);
    const down = timeline(closed, state, NO_OVERLAYS, 100 * INTERVAL).filter((span) => span.state === 'down');
    expect(down.map(({ from, to }) => to - from)).toEqual(Array(48).fill(INTERVAL));
  });

  test('an outage keeps its length when the clock steps back during it', () => {
    const results = [
      ...written('uxxxx'),
      { status: 'down', at: -1000 },
      { status: 'up', at: -1000 + INTERVAL },
    ];
    expect(play(results, defaults).outages).toEqual([
      { since: INTERVAL, downMs: 4 * INTERVAL, endedAt: 5 * INTERVAL },
    ]);
  });

  test('a long calm stretch is one span', () => {
    const { state, closed } = play(written('u'.repeat(500)), defaults);
    expect([closed, state.open]).toEqual([[], [{ state: 'up', from: 0, to: 499 * INTERVAL }]]);
  });

  test('a result turns unknown after two intervals and the timeout', () => {
    const { state } = play(written('u'), defaults);
    expect([statusAt(state, LIMIT), statusAt(state, LIMIT + 1)]).toEqual(['up', 'unknown']);
  });
});
