// A server and a target for each check type, for the soak.
import { join } from 'node:path';
import Database from 'better-sqlite3';
import { Queue } from 'bullmq';
import { HealthImplementation } from 'grpc-health-check';
import { WebSocketServer } from 'ws';
import { toolPath } from '../../scripts/test-tools';
import { trustedPair } from './certificates';
import { PAID, startChain } from './chain';
import { LARAVEL_TABLES, startMariadb, startPostgres, startRedis } from './databases';
import { tempFolder } from './files';
import { startGrpc } from './grpc';
import { serveHttp, serveSwitch } from './net';
import { startAnvil, startDnsmasq, startNodeExporter } from './servers';
import { startAlertmanager, startPrometheus } from './signals';
import { startSoap } from './soap';

export const TOKEN = 'soak-0123456789abcdef';
export const INBOUND_TOKEN = 'soak-alerts-0123456789';

/** A domain registry, a vendor's status page and a WebSocket echo. */
async function startOutside() {
  const outside = await serveHttp(({ url }, response) => {
    const answers = {
      '/dns.json': { services: [[['test'], [`${outside.url}/rdap/`]]] },
      '/api/v2/summary.json': { status: { indicator: 'none' }, incidents: [], components: [] },
    };
    const events = [{ eventAction: 'expiration', eventDate: '2999-01-01T00:00:00Z' }];
    response.end(JSON.stringify(answers[url] ?? { objectClassName: 'domain', status: ['active'], events }));
  });
  new WebSocketServer({ server: outside.server }).on('connection', (socket) =>
    socket.on('error', () => undefined).on('message', (data) => socket.send(data)),
  );
  return outside;
}

/** Each of `servers` can be stopped and started again. Those in `lasting` stay. */
export async function startServers() {
  const pair = await trustedPair();
  const servers = {
    web: await serveSwitch(),
    secure: await serveHttp((_, response) => response.end('{"status":"pass"}'), pair.pem),
    soap: await startSoap(),
    postgres: await startPostgres(),
    mariadb: await startMariadb(),
    redis: await startRedis(),
    dns: await startDnsmasq(['--host-record=shop.test,192.0.2.1', '--host-record=loopback.test,127.0.0.1']),
    exporter: await startNodeExporter('loadavg'),
    prometheus: await startPrometheus(),
    anvil: await startAnvil(),
    broker: await startRedis(),
  };
  await servers.postgres.sql(LARAVEL_TABLES);
  const queue = new Queue('mail', { connection: { host: '127.0.0.1', port: servers.redis.port } });
  await queue.add('next year', {}, { delay: 365 * 86_400_000 }).finally(() => queue.close());
  const lasting = {
    outside: await startOutside(),
    grpc: await startGrpc(new HealthImplementation({ '': 'SERVING' })),
    alertmanager: await startAlertmanager(),
    chain: await startChain(),
    tls: { ca_file: pair.ca_file },
  };
  return { servers, lasting };
}

export function workingTargets(
  { web, secure, soap, postgres, mariadb, redis, dns, exporter, prometheus, anvil },
  { outside, grpc, alertmanager, chain, tls },
) {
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
    { type: 'promql', url: prometheus.url, query: 'vector(1)', expect: 1 },
    { type: 'alertmanager', url: alertmanager.url },
    { type: 'inbound', token: INBOUND_TOKEN },
    { type: 'evm', url: anvil.url, max_block_age: '0s' },
    { type: 'evm_events', url: chain.url, address: chain.address, event: PAID, confirmations: 0 },
    {
      type: 'http_flow',
      steps: [
        { name: 'one', url: secure.url, tls, save: { status: 'status' } },
        { name: 'two', url: `${web.url}/{{status}}` },
      ],
    },
    { type: 'websocket', url: outside.url.replace('http', 'ws'), send: 'hello', expect_body: 'hello' },
    { type: 'grpc', addr: grpc },
    { type: 'domain', host: 'shop.test', bootstrap_url: `${outside.url}/dns.json` },
    { type: 'vendor', url: outside.url },
    { type: 'redis_queue', addr: redis.addr, queue: 'mail', max_wait: '5m' },
    { type: 'checkin', token: TOKEN, max_silence: '20s' },
    { type: 'command', run: [toolPath('monitoring-plugins'), '0', 'fine'] },
    { type: 'tcp', addr: `loopback.test:${web.port}`, resolver: dns.addr, addresses: 'all' },
    { type: 'manual' },
    { type: 'combined', of: ['http-0', 'http-1'] },
  ];
}

export function hangingTargets({ addr }) {
  const url = `http://${addr}`;
  return [
    ...['http', 'evm'].map((type) => ({ type, url })),
    ...['redis', 'tls', 'grpc'].map((type) => ({ type, addr })),
    ...['postgres', 'mysql'].map((type) => ({ type, dsn: `${type}://a@${addr}/a` })),
    { type: 'tcp', addr, expect_body: 'ready' },
    { type: 'command', run: ['sleep', '600'] },
  ];
}
