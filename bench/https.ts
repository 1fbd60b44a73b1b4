// The CPU for one check as users have them: HTTPS by name, with a chain of RSA certificates and a 30 KB page.
import { setTimeout as pause } from 'node:timers/promises';
import { bareClient } from './bare';
import { exporterCpuMs } from './exporter';
import { show } from './figures';
import { seed } from './history';
import { serve, writeConfig, type Started } from './processes';
import { chainIn, Targets } from './targets';

const CHECKS_A_SECOND = 50;
/** Long enough for V8 to have compiled what runs for each check. */
const WARM_UP_MS = 40_000;
const MEASURED_MS = 20_000;

async function cpuMsEach(started: Started, targets: Targets): Promise<number> {
  await pause(WARM_UP_MS);
  const cpuMs = started.cpuMs();
  const count = targets.count();
  await pause(MEASURED_MS);
  const each = (started.cpuMs() - cpuMs) / (targets.count() - count);
  await started.stop();
  return each;
}

export async function https(folder: string): Promise<void> {
  const targets = await Targets.overHttps(folder);
  const ours = (name: string, keys: object): Started => {
    const list = targets.list(CHECKS_A_SECOND, Infinity, keys);
    const file = writeConfig(folder, name, { scheduler: { interval: '1s' }, targets: list });
    seed(file, 90);
    return serve(file);
  };
  for (const [title, start] of Object.entries({
    'CPU for one check, stored': () => ours('https', {}),
    'The same with a ca_file': () => ours('https-own', { tls: { ca_file: chainIn(folder).bundleFile } }),
    'A bare node:https request': () => bareClient(targets.url(0), CHECKS_A_SECOND),
  })) {
    const ownMs = await cpuMsEach(start(), targets);
    // Taken anew each time, since the machine's speed drifts.
    show(title, ownMs, 'ms', ['blackbox_exporter', await exporterCpuMs(folder, targets, CHECKS_A_SECOND)]);
  }
}
