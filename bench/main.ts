import { mkdtempSync, rmSync } from 'node:fs';
import { cpus, tmpdir } from 'node:os';
import { join } from 'node:path';
import { backlog } from './backlog';
import { busy } from './busy';
import { checks, most } from './checks';
import { cluster } from './cluster';
import { combined } from './combined';
import { crawl } from './crawl';
import { crowd } from './crowd';
import { disk } from './disk';
import { drill } from './drill';
import { hooks } from './hooks';
import { https } from './https';
import { idle } from './idle';
import { importing } from './import';
import { inbound } from './inbound';
import { large } from './large';
import { lighthouse } from './lighthouse';
import { mailing } from './mailing';
import { mirror } from './mirror';
import { pages } from './pages';
import { storm } from './storm';
import { upgrade } from './upgrade';

const BENCHES: Record<string, [title: string, run: (folder: string) => unknown]> = {
  crowd: ['50 targets and 90 days, under wrk', crowd],
  idle: ['50 targets and 90 days, idle', idle],
  disk: ['50 targets every 10 s, on disk', disk],
  pages: ['50 pages of 20 services', pages],
  lighthouse: ['50 targets and 90 days, on a phone', lighthouse],
  checks: ['10,000 HTTP targets every 10 s', checks],
  https: ['50 HTTPS targets every second', https],
  most: ['50,000 HTTP targets every 30 s', most],
  combined: ['1,000 combined services of ten members', combined],
  storm: ['4,000 outages at once', storm],
  backlog: ['Alerts and mail that could not be delivered', backlog],
  large: ['1,000 public targets and five years', large],
  busy: ['Long jobs beside visitors and checks', busy],
  inbound: ['5,000 inbound alerts in one POST', inbound],
  crawl: ['250 crawlers', crawl],
  import: ['311,040 results', importing],
  upgrade: ['3,000,000 results in format 2', upgrade],
  mailing: ['10,000 subscribers', mailing],
  hooks: ['10,000 webhook subscribers, a tenth of which hang', hooks],
  mirror: ['A mirror of 50 services in three languages', mirror],
  drill: ['A replay of 50 targets and 90 days', drill],
  cluster: ['Probes', cluster],
};

const asked = process.argv.length > 2 ? process.argv.slice(2) : Object.keys(BENCHES);
const folder = mkdtempSync(join(tmpdir(), 'statuspage-bench-'));
process.on('SIGINT', () => process.exit(1)).on('exit', () => rmSync(folder, { recursive: true }));

console.log(`Node ${process.version}, ${cpus().length} cores of ${cpus()[0]?.model}`);
for (const name of asked) {
  const [title, run] = BENCHES[name] ?? [];
  if (!run) throw new Error(`There is no bench "${name}". Use one of: ${Object.keys(BENCHES).join(', ')}.`);
  console.log(`\n${title} (${name})`);
  await run(folder);
}
process.exit();
