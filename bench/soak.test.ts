// Checks passing, failing and hanging, with alerts, a probe and visitors. `npm run soak` runs it.
// It is written as a test, because it needs the tests' servers.
import { readdirSync, readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as pause } from 'node:timers/promises';
import Database from 'better-sqlite3';
import { expect, test } from 'vitest';
import { checkers } from '@/checkers/registry';
import { lowerMedian } from '@/lib/core/lists';
import { trustedPair } from '../test/support/certificates';
import { ADMIN, AS_ADMIN, ROOT, serve } from '../test/support/command';
import { LARAVEL_TABLES, startMariadb, startPostgres, startRedis } from '../test/support/databases';
import { tempFolder } from '../test/support/files';
import { rawGet, serveHttp, serveSwitch, serveTcp } from '../test/support/net';
import { startProbe } from '../test/support/probes';
import { startAnvil, startDnsmasq, startNodeExporter } from '../test/support/servers';
import { startSmtp } from '../test/support/smtp';
import { startSoap } from '../test/support/soap';
import { residentMbOf } from './processes';

const MINUTES = Number(process.env.MINUTES ?? 20);
const TURN_MS = 5000;
const TOKEN = 'soak-0123456789abcdef';
const PATHS = [
  '/',
  '/data',
  '/incidents',
  '/feed.atom',
  '/metrics',
  '/api/v1/status',
  '/api/v2/summary.json',
  '/badge/status.svg',
  '/nothing',
];

async function startServers() {
  const pair = await trustedPair();
  const servers = {
    web: await serveSwitch(),
    secure: await serveHttp((_, response) => response.end('{"status":"pass"}'), pair.pem),
    soap: await startSoap(),
    postgres: await startPostgres(),
    mariadb: await startMariadb(),
    redis: await startRedis(),
    dns: await startDnsmasq(['--host-record=shop.test,192.0.2.1']),
    exporter: await startNodeExporter('loadavg'),
    anvil: await startAnvil(),
    broker: await startRedis(),
  };
  await servers.postgres.sql(LARAVEL_TABLES);
  return { servers, tls: { ca_file: pair.ca_file } };
}

function workingTargets({ web, secure, soap, postgres, mariadb, redis, dns, exporter, anvil }, tls) {
  const queue = join(tempFolder(), 'queue.db');
  new Database(queue).exec(LARAVEL_TABLES.replace(' without time zone', '')).close();
  return [
    { type: 'http', url: web.url },
    { type: 'http', url: web.url, locations: ['hub', 'far'] },
    { type: 'http', url: secure.url, health_json: true, tls },
    { type: 'tls', addr: secure.addr, tls },
    soap.target,
    { type: 'tcp', addr: web.addr },
    { type: 'postgres', dsn: postgres.dsn },
    { type: 'mysql', dsn: mariadb.dsn },
    { type: 'redis', addr: redis.addr },
    ...[postgres.dsn, `redis://${redis.addr}`, `sqlite:${queue}`].map((dsn) => ({
      type: 'laravel_jobs',
      dsn,
    })),
    { type: 'dns', host: 'shop.test', server: dns.addr },
    { type: 'ping', host: '127.0.0.1', count: 1 },
    { type: 'prometheus', url: `${exporter.url}/metrics`, metric: 'node_load1' },
    { type: 'evm', url: anvil.url, max_block_age: '0s' },
    { type: 'checkin', token: TOKEN, max_silence: '20s' },
    { type: 'manual' },
  ];
}

function hangingTargets({ addr }) {
  const url = `http://${addr}`;
  return [
    ...['http', 'evm'].map((type) => ({ type, url })),
    ...['redis', 'tls'].map((type) => ({ type, addr })),
    ...['postgres', 'mysql'].map((type) => ({ type, dsn: `${type}://a@${addr}/a` })),
    { type: 'tcp', addr, expect_body: 'ready' },
  ];
}

/** Memory depends on these, so the soak runs as the service does. */
function environmentOfUnit() {
  const unit = readFileSync(join(ROOT, 'statuspage.service'), 'utf8');
  const lines = unit.matchAll(/^Environment=(\w+)=(.*)$/gm);
  return Object.fromEntries([...lines].map(([, name, value]) => [name, value]));
}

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
    ...[own, `/data${own}?range=7d`, `/ping/${TOKEN}/${turn % 12 === 0 ? 1 : 0}`].map((path) =>
      rawGet(app.url + path),
    ),
    rawGet(`${app.url}/metrics`, AS_ADMIN),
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
    const [{ servers, tls }, smtp, hook] = [await startServers(), await startSmtp(), await serveSwitch()];
    const all = [...workingTargets(servers, tls), ...hangingTargets(await serveTcp())];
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
    const app = await serve(config, { env: environmentOfUnit() });

    const [samples, inTurn] = [[], Object.values(servers)];
    let requests = 0;
    for (let turn = 0, end = Date.now() + MINUTES * 60_000; Date.now() < end; turn++) {
      // One server after the other is away for two turns, and in the third all are there.
      const server = inTurn[Math.floor(turn / 3) % inTurn.length];
      if (turn % 3 !== 1) await (turn % 3 === 0 ? server.stop() : server.start());
      if (turn % 12 === 0) app.rewrite({ page: { description: `Turn ${turn}` } });
      requests += await visit(app, targets, turn);
      await pause(TURN_MS);
      samples.push(usageOf(app));
    }

    const quarters = [0, 1, 2, 3].map((quarter) => {
      const part = samples.slice((quarter * samples.length) / 4, ((quarter + 1) * samples.length) / 4);
      const medians = Object.keys(part[0]).map((key) => [
        key,
        +lowerMedian(part.map((each) => each[key])).toFixed(1),
      ]);
      return Object.fromEntries(medians);
    });
    const checks = /^statuspage_checks_total (\d+)/m.exec(
      await (await app.get('/metrics', AS_ADMIN)).text(),
    )[1];
    console.log(
      `${checks} checks, ${requests} requests, ${smtp.mails.length} mails. The median of each quarter:`,
    );
    console.table(quarters);
    const everUp = await Promise.all(
      targets.map(async ({ name }) => (await app.json(`/api/v1/targets/${name}`)).uptime['24h'] > 0),
    );
    expect(everUp).toEqual(targets.map((_, index) => index < all.length - hangingTargets({}).length));
    expect(app.stderr).not.toMatch(/"level":"error"/);
    // The first quarter is for warming up.
    for (const [key, value] of Object.entries(quarters[3]))
      expect(value / quarters[1][key], key).toBeLessThan(1.1);
  },
);
