import { join } from 'node:path';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { portableOptions, receiveOptions } from '@/checkers/portable';
import { checkers } from '@/checkers/registry';
import { tally } from '@/lib/base/core/locations';
import { loadConfig } from '@/lib/data/config/load';
import { printableConfig } from '@/lib/data/config/printable';
import { SilentLocations } from '@/lib/domain/alerts/silent-locations';
import { ROOT } from '../../support/command';
import { configOf, problemsOf } from '../../support/files';
import { fake, Rig } from '../../support/rig';
import { startSmtp } from '../../support/smtp';

const STATUSES = { u: 'up', d: 'degraded', x: 'down', '?': 'unknown' };
const ballots = (letters) =>
  [...letters].map((letter, index) => ({
    location: 'abcdefg'[index],
    result: STATUSES[letter]
      ? {
          status: STATUSES[letter],
          latencyMs: 10 * (index + 1),
          reason: letter === 'u' ? null : `Saw ${letter}.`,
          detail: null,
        }
      : null,
  }));
const cluster = { redis_url: 'redis://:hunter22@redis.test', locations: ['a', 'b'] };

test.each([
  ['xuu', 'up'],
  ['xxu', 'down'],
  ['xu', 'up'],
  ['xu-', 'up'],
  ['x-?', 'down'],
  ['ddu', 'degraded'],
  ['xdu', 'degraded'],
  ['duu', 'up'],
  ['-?', 'unknown'],
])('the round %s is %s', (letters, status) => {
  expect(tally(ballots(letters), 0).status).toBe(status);
});

test('silent locations and the order of the votes change nothing, and someone saw what is decided', () => {
  const letters = fc.array(fc.constantFrom(...'udx?-'), { maxLength: 7 });
  const property = fc.property(letters, (all) => {
    const { status, latencyMs } = tally(ballots(all), 0);
    expect(status).toBe(tally(ballots(all.filter((each) => 'udx'.includes(each)).sort()), 0).status);
    if (status !== 'unknown') expect(STATUSES[all[latencyMs / 10 - 1]]).toBe(status);
  });
  fc.assert(property, { seed: 7 });
});

test('a reason says who saw what', () => {
  expect(tally(ballots('xux-'), 0).reason).toBe(
    'Failed from a and c: Saw x. Passed from b. No answer from d.',
  );
});

test('every check of the example config reaches a probe unchanged', () => {
  const { targets } = loadConfig(join(ROOT, 'config.example.yaml'), { environment: {} });
  for (const target of targets.filter(({ type }) => !checkers[type].fedBy && !checkers[type].onlyOnHub))
    expect(receiveOptions(target.type, JSON.parse(JSON.stringify(portableOptions(target)))).options).toEqual(
      target.options,
    );
});

test.each([
  ['tls', { addr: 'a.test', tls: { ca_file: '/etc/hostname' } }],
  ['postgres', { dsn: 'host=a.test sslrootcert=/etc/hostname' }],
  ['laravel_jobs', { dsn: 'postgres://a.test/?sslkey=/etc/hostname' }],
  ['laravel_jobs', { dsn: 'sqlite:/etc/hostname' }],
])('a probe takes no path: %s %j', (type, options) => {
  expect(() => receiveOptions(type, options)).toThrow(/a probe reads no/);
});

test.each([
  [{ targets: [fake('A', { locations: ['a'] })] }, /no location "a". Add it under cluster/],
  [{ cluster: { locations: ['frankfurt'] }, targets: [fake('A')] }, /redis_url: is required/],
  [
    { cluster: { ...cluster, locations: 'frankfurt' }, targets: [fake('A', { locations: 'frankfort' })] },
    /Did you mean "frankfurt"/,
  ],
  [{ cluster, scheduler: { canary: 'A' }, targets: [fake('A', { locations: 'hub, a' })] }, /own uplink/],
  [
    { cluster, targets: [{ name: 'A', type: 'laravel_jobs', dsn: 'sqlite:a', locations: 'a' }] },
    /a probe reads no file/,
  ],
])('%j is a config error', (config, problem) => {
  expect(problemsOf(config).join()).toMatch(problem);
});

test("Redis's password is not printed", () => {
  expect(printableConfig(configOf({ cluster })).cluster.redis_url).toBe('redis://***@redis.test');
});

test('five minutes of silence cause one NOTICE and the return another, through restarts; our own absence does not', async () => {
  const smtp = await startSmtp();
  const rig = new Rig({ cluster, notifier: { smtp: smtp.settings } });
  let silences = new SilentLocations(rig.store);
  async function minutes(count, heard) {
    for (let minute = 0; minute < count; minute++) {
      const contacts = ['a', 'b'].map((name) => ({
        name,
        heardAt: heard.includes(name) ? rig.now : null,
        lastError: null,
      }));
      silences.record(contacts, rig.config, rig.now);
      await rig.sender.deliver();
      rig.wait('1m');
    }
    return smtp.subjects();
  }
  const restart = () => (rig.wait('1h'), rig.restart(), (silences = new SilentLocations(rig.store)));
  await minutes(1, 'ab');
  restart();
  expect(await minutes(5, 'a')).toEqual([]);
  expect(await minutes(1, 'a')).toEqual(['[Status] NOTICE: The location b is silent']);
  restart();
  expect(await minutes(20, 'a')).toHaveLength(1);
  expect((await minutes(20, 'ab')).slice(1)).toEqual(['[Status] NOTICE: The location b is back']);
});

test('latency is charted by location, from single results and from rollups', () => {
  const rig = new Rig({ cluster, targets: [fake('A', { locations: 'a, b, hub' })] });
  rig.feed('A', 'uu', '1m', { verdicts: tally(ballots('uux'), 0).verdicts });
  for (const range of ['24h', '7d']) {
    const { locations } = rig.page((pages) => pages.service('A', range)).latency;
    expect(locations).toMatchObject([
      { name: 'a', points: [{ avg: 10 }] },
      { name: 'b', points: [{ avg: 20 }] },
    ]);
  }
});
