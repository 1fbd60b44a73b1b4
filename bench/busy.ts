// Whether a long job holds up visitors or checks, and how its time grows with its input.
import { setTimeout as pause } from 'node:timers/promises';
import { loadConfig } from '@/lib/data/config/load';
import { claimDatabase } from '@/lib/data/store/prepare';
import { Store } from '@/lib/data/store/store';
import { addFlapping, addIncidents, addWindows, repeatWindowsForAWeek, type Filler } from './busy-history';
import { msFor, show } from './figures';
import { seed } from './history';
import { freePort, serve, writeConfig } from './processes';
import { Targets } from './targets';

export const TARGETS = 50;
export const INTERVAL_MS = 1000;
const ADMIN = { token: 'bench' };
const INCIDENT = { title: 'Slow', message: 'We are on it.', targets: { t0: 'degraded' } };

/** Sends a request with the admin's token, unless it is for a public page. It throws on an unexpected status. */
type Ask = (line: string, body?: string | object, status?: number) => Promise<string>;

interface Scenario {
  fill?: Filler;
  /** `size` is 1, or a tenth of that. */
  jobs: Record<string, (ask: Ask, size: number) => Promise<unknown>>;
}

function yearsAgo(years: number): string {
  return new Date(Date.now() - years * 365 * 86_400_000).toISOString().slice(0, 10);
}

function addresses(count: number): string {
  return Array.from({ length: count }, (_, index) => `reader${index}@home.test`).join('\n');
}

const SCENARIOS: Record<string, Scenario> = {
  subscribers: {
    jobs: {
      'Importing 100,000 subscribers': (ask, size) =>
        ask('POST /api/v1/subscribers/import', addresses(100_000 * size)),
      'Exporting them': (ask) => ask('GET /api/v1/subscribers/export'),
      'Posting to them': (ask) => ask('POST /api/v1/incidents', INCIDENT, 201),
      async 'Deleting that incident'(ask) {
        const { incidents } = JSON.parse(await ask('GET /api/v1/incidents?limit=1')) as {
          incidents: { id: number }[];
        };
        await ask(`DELETE /api/v1/incidents/${incidents[0]?.id}`, undefined, 204);
      },
      'Refusing 8 MB of commas': (ask, size) =>
        ask('POST /api/v1/subscribers/import', ','.repeat(8e6 * size), 400),
    },
  },
  incidents: {
    fill: addIncidents,
    jobs: {
      "A year's HTML report, of 5,000 incidents": (ask) =>
        ask(`GET /api/v1/report?format=html&from=${yearsAgo(1)}`),
      'Five years as CSV': (ask) => ask(`GET /api/v1/report?format=csv&from=${yearsAgo(4.99)}`),
    },
  },
  flapping: {
    fill: addFlapping,
    jobs: { 'The page of a service with 20,000 outages': (ask) => ask('GET /service/t0') },
  },
  windows: {
    fill: addWindows,
    jobs: {
      '/history, with 400,000 windows': (ask) => ask('GET /history'),
      'Their report as CSV': (ask) => ask(`GET /api/v1/report?format=csv&from=${yearsAgo(0.05)}`),
      'Their report as HTML': (ask) => ask(`GET /api/v1/report?format=html&from=${yearsAgo(0.05)}`),
    },
  },
};

interface Measured {
  ms: number;
  longestWaitMs: number;
  checkDelayMs: number;
}

function fill(file: string, filler: Filler | undefined, size: number): void {
  const path = loadConfig(file).storage.sqlite_path;
  const release = claimDatabase(path);
  const store = new Store(path);
  store.write(() => filler?.(store, size, Date.now()));
  store.close();
  repeatWindowsForAWeek(path);
  release();
}

/** Two visitors ask for the home page and for /healthz throughout. */
export async function measure(url: string, targets: Targets, job: () => Promise<unknown>): Promise<Measured> {
  const timed = (path: string): Promise<number> => msFor(async () => (await fetch(url + path)).arrayBuffer());
  const waits: number[] = [];
  let isOver = false;
  const visits = ['/', '/healthz'].map(async (path) => {
    await timed(path);
    for (; !isOver; await pause(10)) waits.push(await timed(path));
  });
  await timed('/');
  await pause(INTERVAL_MS);
  waits.length = 0;
  targets.startCounting();
  const ms = await msFor(job);
  await pause(INTERVAL_MS);
  isOver = true;
  await Promise.all(visits);
  const checkDelayMs = targets.punctuality(TARGETS, INTERVAL_MS).worstDelayMs;
  return { ms, longestWaitMs: Math.max(...waits), checkDelayMs };
}

async function run(folder: string, name: string, scenario: Scenario, size: number): Promise<Measured[]> {
  const targets = await Targets.overHttp();
  const file = writeConfig(folder, `busy-${name}-${size}`, {
    server: { public_url: 'http://status.test', admin: ADMIN },
    scheduler: { interval_ms: INTERVAL_MS },
    notifier: { smtp: { host: '127.0.0.1', port: await freePort(), to: 'ops@shop.test' } },
    subscribers: { enabled: true },
    targets: targets.list(TARGETS, TARGETS),
  });
  seed(file, 30);
  fill(file, scenario.fill, size);
  const ours = serve(file);
  const url = await ours.url();
  const ask: Ask = async (line, body, status = 200) => {
    const [method = '', path = ''] = line.split(' ');
    const response = await fetch(url + path, {
      method,
      headers: path.startsWith('/api') ? { authorization: `Bearer ${ADMIN.token}` } : {},
      body: typeof body === 'object' ? JSON.stringify(body) : (body ?? null),
    });
    const text = await response.text();
    if (response.status !== status) throw new Error(`${line} gave ${response.status}: ${text.slice(0, 200)}`);
    return text;
  };
  const measured = [];
  for (const job of Object.values(scenario.jobs))
    measured.push(await measure(url, targets, () => job(ask, size)));
  await ours.stop();
  return measured;
}

/** `BUSY` names one scenario. */
export async function busy(folder: string): Promise<void> {
  for (const [name, scenario] of Object.entries(SCENARIOS)) {
    if (process.env.BUSY && process.env.BUSY !== name) continue;
    const tenth = await run(folder, name, scenario, 0.1);
    const whole = await run(folder, name, scenario, 1);
    Object.keys(scenario.jobs).forEach((job, index) => {
      const { ms = NaN, longestWaitMs = NaN, checkDelayMs = NaN } = whole[index] ?? {};
      show(job, ms, 'ms', ['a tenth', tenth[index]?.ms ?? NaN]);
      show('  Longest wait for / or /healthz', longestWaitMs, 'ms');
      show('  Longest delay of a check', checkDelayMs, 'ms');
    });
  }
}
