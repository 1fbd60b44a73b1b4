// Checks passing, failing and hanging, with alerts, a probe and visitors. `npm run soak` runs it.
// It is written as a test, because it needs the tests' servers.
import { readdirSync, statSync } from 'node:fs';
import { setTimeout as pause } from 'node:timers/promises';
import { expect, test } from 'vitest';
import { checkers } from '@/checkers/registry';
import { lowerMedian, mapValues } from '@/lib/base/core/lists';
import { ADMIN, AS_ADMIN, serve } from '../test/support/command';
import {
  hangingTargets,
  INBOUND_TOKEN,
  startServers,
  TOKEN,
  workingTargets,
} from '../test/support/every-type';
import { rawGet, serveSwitch, serveTcp } from '../test/support/net';
import { startProbe } from '../test/support/probes';
import { startSmtp } from '../test/support/smtp';
import { COMMAND, environmentOfUnit, residentMbOf } from './processes';

const MINUTES = Number(process.env.MINUTES ?? 120);
/** The first quarter is for warming up. */
const PARTS = 8;
const WARM_UP_PARTS = 2;
/** How far a later part may be above the first one after that. */
const MAX_GROWTH = { residentMb: 1.03, descriptors: 1.1, walMb: 1.1 };
const TURN_MS = 5000;
const PATHS = [
  '/',
  '/data/banner',
  '/incidents',
  '/feed.atom',
  '/metrics',
  '/api/v1/status',
  '/api/v2/summary.json',
  '/badge/status.svg',
  '/nothing',
];

let openStreams = 0;

/** Some stay on the event stream for a while, and all leave without a goodbye. */
async function visit(app, targets, turn) {
  const signal = AbortSignal.timeout(TURN_MS * 3);
  for (let count = 0; count < turn % 20; count++) {
    openStreams++;
    fetch(`${app.url}/api/v1/events`, { signal })
      .then((stream) => stream.text())
      .catch(() => undefined)
      .finally(() => openStreams--);
  }
  const own = `/service/${targets[turn % targets.length].name}`;
  const answers = await Promise.all([
    ...Array.from({ length: 100 }, (_, index) =>
      rawGet(`${app.url}${PATHS[index % PATHS.length]}?r=${turn}`, { 'accept-encoding': 'br' }),
    ),
    ...[own, `${own}?range=7d`, `/ping/${TOKEN}/${turn % 12 === 0 ? 1 : 0}`].map((path) =>
      rawGet(app.url + path),
    ),
    rawGet(`${app.url}/metrics`, AS_ADMIN),
    fetch(`${app.url}/inbound/${INBOUND_TOKEN}`, {
      method: 'POST',
      body: JSON.stringify({
        alerts: [{ status: turn % 2 ? 'resolved' : 'firing', labels: { pair: `${turn >> 1}` } }],
      }),
    }),
  ]);
  expect(answers.filter(({ status }) => status >= 500)).toEqual([]);
  return answers.length;
}

function usageOf({ child, database }) {
  return {
    residentMb: residentMbOf(child, 'now'),
    // Visitors come in waves, and those who are still there would hide a leak or look like one.
    descriptors: readdirSync(`/proc/${child.pid}/fd`).length - openStreams,
    walMb: statSync(`${database}-wal`).size / 1e6,
  };
}

test(
  `memory, descriptors and the WAL stay flat for ${MINUTES} minutes`,
  { timeout: (MINUTES + 5) * 60_000 },
  async () => {
    const { servers, lasting } = await startServers();
    const smtp = await startSmtp();
    const hook = await serveSwitch();
    const all = [...workingTargets(servers, lasting), ...hangingTargets(await serveTcp())];
    const targets = all.map((target, index) => ({ name: `${target.type}-${index}`, ...target }));
    expect(new Set(targets.map(({ type }) => type))).toEqual(new Set(Object.keys(checkers)));
    const redis_url = `redis://${servers.broker.addr}`;
    startProbe('far', redis_url);
    const config = {
      server: { admin: ADMIN },
      scheduler: { check_timeout: '2s' },
      cluster: { redis_url, locations: ['far'] },
      notifier: {
        down_threshold: '0s',
        smtp: smtp.settings,
        channels: [{ name: 'hook', type: 'webhook', url: hook.url }],
      },
      targets,
    };
    const app = await serve(config, { env: environmentOfUnit(), command: [process.execPath, COMMAND] });

    const samples = [];
    const inTurn = Object.values(servers);
    let requests = 0;
    for (let turn = 0, end = Date.now() + MINUTES * 60_000; Date.now() < end; turn++) {
      // One server after the other is away for two turns, and in the third all are there.
      const server = inTurn[Math.floor(turn / 3) % inTurn.length];
      if (turn % 3 !== 1) await (turn % 3 === 0 ? server.stop() : server.start());
      if (turn % 12 === 0) app.rewrite({ page: { description: `Turn ${turn}` } });
      if (turn % 12 === 6) await lasting.chain.pay(turn);
      requests += await visit(app, targets, turn);
      await pause(TURN_MS);
      samples.push(usageOf(app));
    }

    const parts = Array.from({ length: PARTS }, (_, index) => {
      const part = samples.slice((index * samples.length) / PARTS, ((index + 1) * samples.length) / PARTS);
      const medians = Object.keys(MAX_GROWTH).map((key) => [key, lowerMedian(part.map((each) => each[key]))]);
      return mapValues(Object.fromEntries(medians), (median) => +median.toFixed(1));
    });
    const checks = /^statuspage_checks_total (\d+)/m.exec(
      await (await app.get('/metrics', AS_ADMIN)).text(),
    )[1];
    console.log(
      `${checks} checks, ${requests} requests, ${smtp.mails.length} mails. The median of each ${MINUTES / PARTS} minutes:`,
    );
    console.table(parts);
    const everUp = await Promise.all(
      targets.map(async ({ name }) => (await app.json(`/api/v1/targets/${name}`)).uptime['24h'] > 0),
    );
    expect(everUp).toEqual(targets.map((_, index) => index < all.length - hangingTargets({}).length));
    expect(app.stderr).not.toMatch(/"level":"error"/);
    const [first, ...later] = parts.slice(WARM_UP_PARTS);
    for (const [key, limit] of Object.entries(MAX_GROWTH))
      expect(Math.max(...later.map((part) => part[key])) / first[key], key).toBeLessThan(limit);
  },
);
