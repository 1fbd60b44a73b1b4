import { once } from 'node:events';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import net from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { createLog } from '@/lib/base/host/logger';
import { seedHistory } from '@/lib/cli/demo/history';
import { addSampleIncidents } from '@/lib/cli/demo/incidents';
import { DEMO_SERVICES, demoConfig, startDemoTargets } from '@/lib/cli/demo/services';
import { loadConfig } from '@/lib/data/config/load';
import { print, type CommonOptions } from './options';
import { runService, stopSignal } from './run-service';

const DEFAULT_PORT = 8088;
const SAMPLE_LINKS = [
  ['/history', 'A calendar, with objectives'],
  ['/service/payments', 'Response times of a login flow'],
  ['/service/downloads', 'Partial outages of a service with three regions'],
  ['/service/orders', 'A public metric'],
  ['/?lang=de', 'In German, one of five languages here'],
  ['/staff', 'A second page, behind the same login'],
  ['/admin/reports', 'A report for a customer'],
];

async function usualOrFreeAddress(): Promise<string> {
  const probe = net.createServer().listen(DEFAULT_PORT, '127.0.0.1');
  const port = await once(probe, 'listening').then(
    () => DEFAULT_PORT,
    () => 0,
  );
  await new Promise((resolve) => probe.close(resolve));
  return `127.0.0.1:${port}`;
}

export async function demo({ logLevel }: CommonOptions, listen: string | undefined): Promise<void> {
  const stopped = stopSignal();
  const log = await createLog(logLevel);
  const folder = mkdtempSync(join(tmpdir(), 'statuspage-demo-'));
  try {
    const file = join(folder, 'demo.yaml');
    writeFileSync(
      file,
      demoConfig(DEMO_SERVICES, listen ?? (await usualOrFreeAddress()), await startDemoTargets()),
    );
    const config = loadConfig(file);
    log.info({}, 'Making up 90 days of sample history');
    seedHistory(config, DEMO_SERVICES, Date.now(), addSampleIncidents);

    const service = await runService({ configFile: file, logLevel, fallbackConfig: false });
    const { user, password } = config.server.admin;
    print(`Its console is at ${service.url}/admin, for the user ${user} with the password ${password}`);
    for (const [path, what] of SAMPLE_LINKS) print(`  ${what}: ${service.url}${path}`);
    await stopped;
    await service.web.stop();
  } finally {
    rmSync(folder, { recursive: true, force: true });
  }
}
