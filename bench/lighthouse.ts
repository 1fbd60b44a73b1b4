// Lighthouse's scores on its phone profile, with 50 targets and 90 days of history.
import { execFile } from 'node:child_process';
import { promisify } from 'node:util';
import { toolPath } from '../scripts/test-tools';
import { show } from './figures';
import { seed } from './history';
import { serve, writeConfig } from './processes';
import { Targets } from './targets';

/** Fetched when it is needed, since it is larger than all else that the tests use. */
const LIGHTHOUSE = 'lighthouse@12.2.3';

interface LighthouseReport {
  categories: Record<string, { title: string; score: number; auditRefs: { id: string; weight: number }[] }>;
  audits: Record<string, { score: number | null; numericValue?: number }>;
}

async function audit(url: string): Promise<LighthouseReport> {
  const flags = [
    '--quiet',
    '--output=json',
    '--no-enable-error-reporting',
    '--only-categories=performance,accessibility,best-practices',
    '--chrome-flags=--headless --no-sandbox',
  ];
  const options = { env: { ...process.env, CHROME_PATH: toolPath('chromium') }, maxBuffer: 2 ** 27 };
  const { stdout } = await promisify(execFile)(
    'npm',
    ['exec', '--yes', LIGHTHOUSE, '--', url, ...flags],
    options,
  );
  return JSON.parse(stdout) as LighthouseReport;
}

export async function lighthouse(folder: string): Promise<void> {
  const targets = (await Targets.overHttps(folder)).list(50, 50);
  const file = writeConfig(folder, 'lighthouse', { scheduler: { interval: '15s' }, targets });
  seed(file, 90);
  const ours = serve(file);
  const url = await ours.url();
  const service = /href="(\/service\/[^"]+)/.exec(await (await fetch(url)).text())?.[1] ?? '';
  for (const path of ['/', service, '/history']) {
    const { categories, audits } = await audit(new URL(path, url).href);
    for (const { title, score, auditRefs } of Object.values(categories)) {
      const failed = auditRefs.filter(({ id, weight }) => weight > 0 && (audits[id]?.score ?? 1) < 0.9);
      show(`${path}: ${[title, ...failed.map(({ id }) => id)].join(', ')}`, Math.round(100 * score), '');
    }
    show(`${path}: layout shift`, audits['cumulative-layout-shift']?.numericValue ?? NaN, '');
  }
  await ours.stop();
}
