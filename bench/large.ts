// A page with 1,000 services and five years of history, beside one with 100.
import { setTimeout as pause } from 'node:timers/promises';
import { lowerMedian } from '@/lib/base/core/lists';
import { msFor, show } from './figures';
import { seed } from './history';
import { serve, until, writeConfig } from './processes';
import { Targets } from './targets';

const RENDERS = 9;
const TOKEN = 'bench';

const FIGURES = {
  renderMs: ['A render of /, median', 'ms'],
  heldMs: ['Longest that a cached answer waited meanwhile', 'ms'],
  statusMs: ['A render of /api/v1/status', 'ms'],
  metricsMs: ['A render of /metrics', 'ms'],
  heldByAllMs: ['Longest that a cached answer waited for those', 'ms'],
  htmlKb: ['The HTML, compressed', 'KB'],
  residentMb: ['Resident memory at its peak', 'MB'],
} as const;

function timed(url: string): Promise<number> {
  return msFor(async () => (await fetch(url)).arrayBuffer());
}

async function measure(folder: string, count: number): Promise<Record<keyof typeof FIGURES, number>> {
  const targets = await Targets.overHttps(folder);
  const config = {
    server: { admin: { token: TOKEN } },
    scheduler: { interval: '30s' },
    targets: targets.list(count, count),
  };
  const file = writeConfig(folder, `large-${count}`, config);
  seed(file, 1826);
  const ours = serve(file);
  const url = await ours.url();
  await until(() => targets.count() >= count);

  /** A pause changes a status, so the next request waits for a render. */
  async function rendering(path: string): Promise<[renderMs: number, heldMs: number]> {
    const renders: number[] = [];
    const waits: number[] = [];
    while (renders.length < RENDERS) {
      const action = renders.length % 2 ? 'resume' : 'pause';
      await fetch(`${url}/api/v1/targets/t0/${action}`, {
        method: 'POST',
        headers: { authorization: `Bearer ${TOKEN}` },
      });
      await pause(400);
      const done = renders.length + 1;
      void timed(url + path).then((ms) => renders.push(ms));
      const during: number[] = [];
      while (renders.length < done) during.push(await timed(`${url}/robots.txt`).finally(() => pause(2)));
      waits.push(Math.max(...during));
    }
    return [lowerMedian(renders), lowerMedian(waits)];
  }
  const [renderMs, heldMs] = await rendering('/');
  const [statusMs, heldByStatusMs] = await rendering('/api/v1/status');
  const [metricsMs, heldByMetricsMs] = await rendering('/metrics');
  const htmlKb =
    Number((await fetch(url, { headers: { 'accept-encoding': 'br' } })).headers.get('content-length')) / 1000;
  const residentMb = ours.residentMb('peak');
  await ours.stop();
  return {
    renderMs,
    heldMs,
    statusMs,
    metricsMs,
    heldByAllMs: Math.max(heldByStatusMs, heldByMetricsMs),
    htmlKb,
    residentMb,
  };
}

export async function large(folder: string): Promise<void> {
  const hundred = await measure(folder, 100);
  const thousand = await measure(folder, 1000);
  for (const key of Object.keys(FIGURES) as (keyof typeof FIGURES)[])
    show(FIGURES[key][0], thousand[key], FIGURES[key][1], ['100 targets', hundred[key]]);
}
