// Many HTTP targets: whether they are checked on time, and at what cost.
import { statSync } from 'node:fs';
import { setTimeout as pause } from 'node:timers/promises';
import { exporterCpuMs } from './exporter';
import { show } from './figures';
import { seed } from './history';
import { serve, writeConfig, type Started } from './processes';
import { Targets } from './targets';

const TOKEN = 'bench';

interface Run {
  share: number;
  worstDelayMs: number;
  cpuMsEach: number;
}

/** With a visitor every second, so that the page is rendered too. */
async function watch(
  ours: Started,
  targets: Targets,
  count: number,
  intervalMs: number,
  seconds: number,
): Promise<Run> {
  const cpuMs = ours.cpuMs();
  targets.startCounting();
  for (const end = performance.now() + seconds * 1000; performance.now() < end; await pause(1000))
    await (await fetch(await ours.url())).text();
  const { run, due, worstDelayMs } = targets.punctuality(count, intervalMs);
  return { share: (100 * run) / due, worstDelayMs, cpuMsEach: (ours.cpuMs() - cpuMs) / targets.count() };
}

async function reload(ours: Started): Promise<void> {
  const url = await ours.url();
  const began = performance.now();
  let tookMs = Infinity;
  let longestMs = 0;
  const headers = { authorization: `Bearer ${TOKEN}` };
  void fetch(`${url}/api/v1/reload`, { method: 'POST', headers }).then(({ status }) => {
    if (status !== 200) throw new Error(`The reload was answered with ${status}`);
    tookMs = performance.now() - began;
  });
  // A little longer, since the worker takes the config after the answer.
  for (; performance.now() < began + tookMs + 3000; await pause(20)) {
    const asked = performance.now();
    await (await fetch(`${url}/robots.txt`)).text();
    longestMs = Math.max(longestMs, performance.now() - asked);
  }
  show('A reload of the config', tookMs / 1000, 's');
  show('Longest that a cached answer waited meanwhile', longestMs, 'ms');
  show('Resident memory at its peak, with that', ours.residentMb('peak'), 'MB');
}

async function start(folder: string, count: number, intervalMs: number): Promise<[Started, Targets]> {
  const targets = await Targets.overHttp();
  const file = writeConfig(folder, `checks-${count}`, {
    server: { admin: { token: TOKEN } },
    scheduler: { interval_ms: intervalMs },
    targets: targets.list(count, 50),
  });
  seed(file, 7);
  show('The database, with a week of results', statSync(file.replace(/yaml$/, 'db')).size / 1e6, 'MB');
  const ours = serve(file);
  const began = performance.now();
  await ours.url();
  show('From start to first page', (performance.now() - began) / 1000, 's');
  await pause(2 * intervalMs);
  return [ours, targets];
}

export async function checks(folder: string): Promise<void> {
  const [ours, targets] = await start(folder, 10_000, 10_000);
  const calm = await watch(ours, targets, 10_000, 10_000, 60);
  show('Due checks run on time', calm.share, '%');
  show('Resident memory at its peak', ours.residentMb('peak'), 'MB');

  targets.answer = (index) => (index % 10 === 9 ? 'hang' : 200);
  const hanging = await watch(ours, targets, 10_000, 10_000, 60);
  show('While a tenth hang: healthy checks run on time', hanging.share, '%', ['without hangs', calm.share]);
  show('While a tenth hang: their worst delay', hanging.worstDelayMs, 'ms', [
    'without hangs',
    calm.worstDelayMs,
  ]);
  show('While a tenth hang: resident memory at its peak', ours.residentMb('peak'), 'MB');
  await reload(ours);
  await ours.stop();

  targets.answer = () => 200;
  show('CPU for one check, stored', calm.cpuMsEach, 'ms', [
    'blackbox_exporter',
    await exporterCpuMs(folder, targets, 1000),
  ]);
}

export async function most(folder: string): Promise<void> {
  const [ours, targets] = await start(folder, 50_000, 30_000);
  const { share, worstDelayMs, cpuMsEach } = await watch(ours, targets, 50_000, 30_000, 60);
  show('Due checks run on time', share, '%');
  show('Their worst delay', worstDelayMs, 'ms');
  show('CPU for one check, stored', cpuMsEach, 'ms');
  show('Resident memory at its peak', ours.residentMb('peak'), 'MB');
  await ours.stop();
}
