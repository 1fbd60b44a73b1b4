// Start-up, memory and page weight with 50 targets and 90 days of history.
import { execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as pause } from 'node:timers/promises';
import { chromium } from 'playwright-core';
import { loadConfig } from '@/lib/config/load';
import { lowerMedian } from '@/lib/core/lists';
import { seedHistory } from '@/lib/demo/history';
import { DEMO_SERVICES, demoConfig, startDemoTargets } from '@/lib/demo/services';
import { toolPath } from '@/scripts/test-tools';
import { COMMAND, show } from './figures';

const STARTS = 5;
const IDLE_MS = 90_000;
const BARE = `require('http').createServer((_, r) => r.end()).listen(0, '127.0.0.1', function () {
  console.log('http://127.0.0.1:' + this.address().port) })`;

interface Started {
  url: string;
  firstPageMs: number;
  residentMb(): number;
  stop(): Promise<unknown>;
}

async function start(args: string[]): Promise<Started> {
  const began = performance.now();
  const child = spawn(process.execPath, args, { stdio: ['ignore', 'pipe', 'inherit'] });
  const url = /http:\S+/.exec(String(await once(child.stdout, 'data')))?.[0] ?? '';
  await (await fetch(url)).text();
  return {
    url,
    firstPageMs: performance.now() - began,
    residentMb: () => (Number(execFileSync('ps', ['-o', 'rss=', '-p', `${child.pid}`])) * 1024) / 1e6,
    stop: () => (child.kill(), once(child, 'exit')),
  };
}

async function startMs(args: string[]): Promise<number> {
  const times: number[] = [];
  while (times.length < STARTS) {
    const started = await start(args);
    times.push(started.firstPageMs);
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
    sizes.set(kind, (sizes.get(kind) ?? 0) + Number(response.headers()['content-length']) / 1000);
  });
  await page.goto(url, { waitUntil: 'networkidle' });
  await browser.close();
  return sizes;
}

export async function footprint(folder: string): Promise<void> {
  const services = Array.from({ length: 50 / DEMO_SERVICES.length }, (_, copy) =>
    DEMO_SERVICES.map(({ id, name, group, troubles, ...rest }) => ({
      ...rest,
      id: `${id}-${copy}`,
      name: `${name} ${copy}`,
      group: `${group} ${copy % 3}`,
      troubles: troubles.map((each) => ({ ...each, daysAgo: each.daysAgo + copy })),
    })),
  ).flat();
  const file = join(folder, 'fifty.yaml');
  writeFileSync(file, demoConfig(services, '127.0.0.1:0', await startDemoTargets()));
  seedHistory(loadConfig(file, { environment: {} }), services, Date.now());

  const [ourArgs, bareArgs] = [
    [COMMAND, '-c', file, '--log-level', 'error'],
    ['-e', BARE],
  ];
  show('From start to first page', await startMs(ourArgs), 'ms', ['bare node:http', await startMs(bareArgs)]);
  const [ours, bare] = [await start(ourArgs), await start(bareArgs)];
  try {
    const sizes = await firstVisitKb(ours.url);
    for (const [kind, kb] of sizes) show(`First visit: ${kind}`, kb, 'KB');
    show(
      'First visit: all',
      [...sizes.values()].reduce((sum, kb) => sum + kb),
      'KB',
    );
    await pause(IDLE_MS);
    show('Resident memory, idle', ours.residentMb(), 'MB', ['bare node:http', bare.residentMb()]);
  } finally {
    await Promise.all([ours.stop(), bare.stop()]);
  }
}
