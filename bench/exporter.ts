import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import http from 'node:http';
import { join } from 'node:path';
import { setTimeout as pause } from 'node:timers/promises';
import { toolPath } from '../scripts/test-tools';
import { freePort, Started, until } from './processes';
import type { Targets } from './targets';

const MEASURED_MS = 20_000;
const TURNS_A_SECOND = 50;

/** blackbox_exporter's CPU for one probe. It is asked at our rate, over connections that are kept, as Prometheus does. */
export async function exporterCpuMs(folder: string, probed: Targets, probesASecond: number): Promise<number> {
  const file = join(folder, 'blackbox.yaml');
  const address = `127.0.0.1:${await freePort()}`;
  writeFileSync(file, 'modules: { http_2xx: { prober: http, http: { preferred_ip_protocol: ip4 } } }');
  const args = [`--config.file=${file}`, `--web.listen-address=${address}`, '--log.level=error'];
  const exporter = new Started(toolPath('blackbox-exporter'), args);
  const agent = new http.Agent({ keepAlive: true });
  const probe = async (index: number): Promise<void> => {
    const request = http.get(`http://${address}/probe?target=${probed.url(index)}`, { agent });
    const [response] = (await once(request, 'response')) as [http.IncomingMessage];
    await once(response.resume(), 'end');
  };
  await until(() => probe(0).then(() => true));
  const cpuMs = exporter.cpuMs();
  const count = probed.count();
  for (const end = performance.now() + MEASURED_MS; performance.now() < end;)
    await Promise.all([
      pause(1000 / TURNS_A_SECOND),
      ...Array.from({ length: probesASecond / TURNS_A_SECOND }, (_, index) => probe(index)),
    ]);
  const each = (exporter.cpuMs() - cpuMs) / (probed.count() - count);
  agent.destroy();
  await exporter.stop();
  return each;
}
