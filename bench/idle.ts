// Start-up, memory and page weight with 50 targets and 90 days of history.
import { setTimeout as pause } from 'node:timers/promises';
import { chromium } from 'playwright-core';
import { lowerMedian } from '@/lib/base/core/lists';
import { toolPath } from '../scripts/test-tools';
import { bareServer } from './bare';
import { show } from './figures';
import { seed } from './history';
import { serve, writeConfig, type Started } from './processes';
import { Targets } from './targets';

const STARTS = 5;
/** Past the first purge, and past V8's first tidying of an idle heap, which may wait for 100 s. */
const IDLE_MS = 150_000;

async function firstPageMs(start: () => Started): Promise<number> {
  const times: number[] = [];
  while (times.length < STARTS) {
    const began = performance.now();
    const started = start();
    await (await fetch(await started.url())).text();
    times.push(performance.now() - began);
    await started.stop();
  }
  return lowerMedian(times);
}

/** The size on the wire of each body that a first visit loads, by its kind. */
async function firstVisitKb(url: string): Promise<Map<string, number>> {
  const browser = await chromium.launch({ executablePath: toolPath('chromium') });
  const page = await browser.newPage();
  const sizes = new Map<string, number>();
  page.on('response', (response) => {
    const kind = response.request().resourceType();
    const bytes = Number(response.headers()['content-length']);
    if (bytes) sizes.set(kind, (sizes.get(kind) ?? 0) + bytes / 1000);
  });
  // The event stream never lets the network go idle.
  await page.goto(url).then(() => pause(2000));
  await browser.close();
  return sizes;
}

export async function idle(folder: string): Promise<void> {
  const targets = (await Targets.overHttps(folder)).list(50, 50);
  const config = { scheduler: { interval: '15s' }, targets };
  const file = writeConfig(folder, 'idle', config);
  const second = writeConfig(folder, 'idle-plain', config);
  for (const each of [file, second]) seed(each, 90);
  show('From start to first page', await firstPageMs(() => serve(file)), 'ms', [
    'bare node:http',
    await firstPageMs(bareServer),
  ]);

  const ours = serve(file);
  const plain = serve(second, {});
  const bare = bareServer();
  await firstVisitKb(await plain.url());
  const sizes = await firstVisitKb(await ours.url());
  for (const [kind, kb] of sizes) show(`First visit: ${kind}`, kb, 'KB');
  show(
    'First visit: all',
    [...sizes.values()].reduce((sum, kb) => sum + kb),
    'KB',
  );
  await pause(IDLE_MS);
  show('Resident memory, 150 s later', ours.residentMb(), 'MB', ['bare node:http', bare.residentMb()]);
  show("The same without the unit's environment", plain.residentMb(), 'MB');
  await Promise.all([ours.stop(), plain.stop(), bare.stop()]);
}
