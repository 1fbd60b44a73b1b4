// What a check costs the hub when a probe runs it, and how many rounds probes manage.
import { setTimeout as pause } from 'node:timers/promises';
import { toolPath } from '../scripts/test-tools';
import { show } from './figures';
import { COMMAND, freePort, serve, Started, writeConfig } from './processes';
import { Targets } from './targets';

const WARM_UP_MS = 10_000;
const SECONDS = 15;

interface Run {
  roundsASecond: number;
  /** CPU for one round. */
  hubMs: number;
  probesMs: number;
  redisMs: number;
}

/** `count` targets are due each second. Without probes, the hub checks them. */
async function measure(folder: string, count: number, probeCount: number): Promise<Run> {
  const targets = await Targets.overHttp();
  const port = await freePort();
  const redis = new Started(toolPath('redis'), [
    '--port',
    `${port}`,
    '--bind',
    '127.0.0.1',
    '--save',
    '',
    '--dir',
    folder,
  ]);
  const file = writeConfig(folder, `cluster-${count}-${probeCount}`, {
    scheduler: { interval: '1s' },
    cluster: probeCount > 0 ? { redis_url: `redis://127.0.0.1:${port}`, locations: ['far'] } : {},
    targets: targets.list(count, 0, { locations: [probeCount > 0 ? 'far' : 'hub'] }),
  });
  const args = [COMMAND, 'probe', '--location', 'far', '-c', file, '--log-level', 'error'];
  const probes = Array.from({ length: probeCount }, () => new Started(process.execPath, args));
  const hub = serve(file);
  await hub.url();
  await pause(WARM_UP_MS);

  const cpuMs = (): number[] =>
    [[hub], probes, [redis]].map((group) => group.reduce((sum, each) => sum + each.cpuMs(), 0));
  const before = cpuMs();
  targets.startCounting();
  await pause(SECONDS * 1000);
  const rounds = targets.count();
  const [hubMs = 0, probesMs = 0, redisMs = 0] = cpuMs().map(
    (ms, index) => (ms - (before[index] ?? 0)) / rounds,
  );
  await Promise.all([hub, ...probes].map((each) => each.stop()));
  await redis.stop();
  return { roundsASecond: rounds / SECONDS, hubMs, probesMs, redisMs };
}

export async function cluster(folder: string): Promise<void> {
  for (const count of [100, 1000]) {
    const local = await measure(folder, count, 0);
    const remote = await measure(folder, count, 1);
    show(`The hub's CPU for a remote check, at ${count} a second`, remote.hubMs, 'ms', [
      'a local one',
      local.hubMs,
    ]);
    show("The probe's for it", remote.probesMs, 'ms');
    show("Redis's for it", remote.redisMs, 'ms');
  }
  const one = await measure(folder, 8000, 1);
  const two = await measure(folder, 8000, 2);
  show('Rounds with one probe, of 8,000 that are due', one.roundsASecond, '/s');
  show('Rounds with two probes', two.roundsASecond, '/s', ['one probe', one.roundsASecond]);
  show("The hub's CPU for one of those", two.hubMs, 'ms');
}
