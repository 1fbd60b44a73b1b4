// The CPU for one check as users have them: HTTPS by name, with a chain of RSA certificates and a 30 KB page.
import { setTimeout as pause } from 'node:timers/promises';
import { exporterCpuMs } from './exporter';
import { show } from './figures';
import { seed } from './history';
import { serve, writeConfig } from './processes';
import { chainIn, Targets } from './targets';

const CHECKS_A_SECOND = 50;
/** Long enough for V8 to have compiled what runs for each check. */
const [WARM_UP_MS, MEASURED_MS] = [40_000, 20_000];

async function ourCpuMs(folder: string, name: string, targets: Targets, keys: object): Promise<number> {
  const file = writeConfig(folder, name, {
    scheduler: { interval: '1s' },
    targets: targets.list(CHECKS_A_SECOND, Infinity, keys),
  });
  seed(file, 90);
  const ours = serve(file);
  await ours.url();
  await pause(WARM_UP_MS);
  const [cpuMs, count] = [ours.cpuMs(), targets.count()];
  await pause(MEASURED_MS);
  const each = (ours.cpuMs() - cpuMs) / (targets.count() - count);
  await ours.stop();
  return each;
}

export async function https(folder: string): Promise<void> {
  const targets = await Targets.overHttps(folder);
  for (const [index, [title, keys]] of Object.entries({
    'CPU for one check, stored': {},
    'The same with a ca_file': { tls: { ca_file: chainIn(folder).bundleFile } },
    'The same with expect_body': { expect_body: 'the end' },
  }).entries()) {
    const ownMs = await ourCpuMs(folder, `https-${index}`, targets, keys);
    show(title, ownMs, 'ms', ['blackbox_exporter', await exporterCpuMs(folder, targets, CHECKS_A_SECOND)]);
  }
}
