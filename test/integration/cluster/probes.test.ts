import { Queue, Worker } from 'bullmq';
import { Redis } from 'ioredis';
import { expect, test } from 'vitest';
import { Hub } from '@/lib/domain/cluster/hub';
import { Probe } from '@/lib/domain/cluster/probe';
import { certificate, trustedPair } from '../../support/certificates';
import { atEnd } from '../../support/cleanup';
import { launch, run, serve } from '../../support/command';
import { startPostgres, startRedis } from '../../support/databases';
import { targetOf, tempFolder, until, writeConfig } from '../../support/files';
import { serveHttp } from '../../support/net';
import { startProbe } from '../../support/probes';
import { memoryLog } from '../../support/rig';

const tls = await trustedPair();
const redis = await startRedis({ password: 'redis-s3cret', tls });
const connection = new Redis({
  host: '127.0.0.1',
  port: redis.port,
  password: 'redis-s3cret',
  maxRetriesPerRequest: null,
});
atEnd(() => connection.disconnect());
const options = { connection, prefix: 'statuspage' };
const urlOf = (db) => `redis://:redis-s3cret@${redis.addr}/${db}`;
const from = [];
const site = await serveHttp(({ headers }, response) => response.end(void from.push(headers['x-from'])));
const target = targetOf({ type: 'http', url: site.url });

function hubFor(location, db) {
  const hub = new Hub({ redis_url: urlOf(db) }, memoryLog());
  hub.configure([location]);
  atEnd(() => hub.close());
  return hub;
}

test('over rediss://, a probe is sent certificates and reports expiry, and no job is kept', async () => {
  const client = await certificate({ issuer: tls.authority });
  const near = await certificate({ issuer: tls.authority, daysLeft: 3.5 });
  const strict = await serveHttp((_, response) => response.end(), {
    ...near.pem,
    ca: tls.authority.pem.cert,
    requestCert: true,
  });
  const postgres = await startPostgres({ tls });
  const cluster = {
    redis_url: `rediss://:redis-s3cret@127.0.0.1:${redis.tlsPort}/1`,
    tls: { ca_file: tls.ca_file },
  };
  const probe = launch([
    'probe',
    '--location',
    'far',
    '-c',
    writeConfig({ cluster, targets: '${NOT_SET_HERE}' }),
  ]);
  await until(() => probe.stderr.includes('Connected'));

  const hub = hubFor('far', 1);
  const keys = { ca_file: tls.ca_file, cert_file: client.certFile, key_file: client.keyFile };
  const verdicts = await Promise.all([
    hub.ask('far', targetOf({ type: 'http', url: strict.url, tls: keys })),
    hub.ask(
      'far',
      targetOf({ type: 'postgres', dsn: `${postgres.dsn}?sslmode=verify-full&sslrootcert=${tls.ca_file}` }),
    ),
  ]);
  expect(verdicts).toMatchObject([{ status: 'up', measure: { value: 3 }, expiring: {} }, { status: 'up' }]);
  const jobs = `redis.call('SELECT', 1) return redis.call('KEYS', 'statuspage:*:[0-9]*')`;
  await expect.poll(() => redis.call('EVAL', jobs, 0)).toEqual([]);
});

test('the probes of one location share its work, and each check is run once', async () => {
  const probes = ['one', 'two'].map((FROM) => startProbe('twin', urlOf(2), { FROM }));
  await until(() => probes.every(({ stderr }) => stderr.includes('Connected')));
  const hub = hubFor('twin', 2);
  await until(() => hub.contacts()[0].heardAt);
  from.length = 0;
  let rounds = 0;
  await until(
    async () => (rounds++, (await hub.ask('twin', target)).status === 'up' && new Set(from).size === 2),
  );
  expect(from).toHaveLength(rounds);
});

test('a probe drops expired and repeated jobs, and gives unknown for another version or what it does not know', async () => {
  const probe = new Probe('strict', { redis_url: urlOf(0) }, memoryLog());
  const items = [];
  const [queue, worker] = [
    new Queue('checks-strict', options),
    new Worker('verdicts', async ({ data }) => void items.push(...data.items), options),
  ];
  const { type, timeout_ms } = target;
  const send = (id, item = {}, job = {}) =>
    queue.add('batch', {
      protocol: 1,
      version: '9.9.9',
      startBy: Date.now() + 60_000,
      items: [{ id, type, options: target.options, timeout_ms, secrets: [], ...item }],
      ...job,
    });
  from.length = 0;
  await queue.add('batch', 'nonsense');
  await send('expired', {}, { startBy: Date.now() - 1000 });
  await send('newer', {}, { protocol: 2 });
  await send('type', { type: 'mqtt' });
  await send('key', { options: { ...target.options, novelty: 1 } });
  await send('good');
  await send('good');
  await until(() => items.length === 5);
  expect(from).toHaveLength(1);
  expect(Object.fromEntries(items.map(({ id, status, reason }) => [id, `${status} ${reason}`]))).toEqual({
    newer: expect.stringMatching(/^unknown The probe runs version .* the hub's 9.9.9/),
    type: expect.stringMatching(/^unknown .* no check of the type "mqtt"/),
    key: expect.stringMatching(/^unknown .* does not know the key novelty/),
    good: 'up null',
  });
  await Promise.all([probe.stop(), worker.close(), queue.close()]);
});

test("the hub believes only a valid verdict, from the location that it asked, once, and masks the target's secrets", async () => {
  const hub = hubFor('odd', 0);
  hub.configure(['odd', 'other']);
  const verdicts = new Queue('verdicts', options);
  let replies = [];
  const answer = async ({ data: { items } }) => {
    for (const [reply, item] of items.length > 0 ? replies : [[]])
      await verdicts.add('batch', {
        protocol: 1,
        version: '9.9.9',
        location: 'odd',
        ...reply,
        items: items.map(({ id }) => ({
          id,
          status: 'down',
          latencyMs: 1,
          reason: 'No.',
          detail: null,
          ...item,
        })),
      });
  };
  const worker = new Worker('checks-odd', answer, options);
  await until(() => hub.contacts()[0].heardAt);
  const given = async (...all) => {
    replies = all;
    const { status, reason } = await hub.ask('odd', { ...target, secrets: ['t0p-secret'] });
    return `${status} ${reason}`;
  };
  expect(
    await given([{ location: 'other' }], [{}, { reason: 'Bad\nt0p-secret' }], [{}, { status: 'up' }]),
  ).toBe('down Bad ***');
  expect(await given([{}, { latencyMs: -1 }])).toBe("unknown The probe's answer is not valid.");
  expect(await given([{ protocol: 2 }])).toMatch(/^unknown The probe runs version 9.9.9/);
  await Promise.all([worker.close(), verdicts.close()]);
});

test('a probe says what it lacks, and a wrong password without showing it', async () => {
  const tried = (location, env) => run(['probe', '--location', location], { cwd: tempFolder(), env });
  expect(
    await Promise.all([tried('far'), tried('hub'), tried('far', { STATUSPAGE_REDIS_URL: 'http://a' })]),
  ).toMatchObject(
    [/Set \$STATUSPAGE_REDIS_URL/, /another location/, /must be host:port or redis/].map((text) => ({
      code: 2,
      stderr: expect.stringMatching(text),
    })),
  );
  const misplaced = await run(['probe', '--location', 'far', '-c', writeConfig({ tls: { verify: false } })]);
  expect(misplaced.stderr).toContain('Did you mean "cluster.tls"?');
  const probe = startProbe('far', `redis://:wr0ng-one@${redis.addr}`);
  await until(() => probe.stderr.includes('WRONGPASS'));
  expect([await probe.stop(), probe.stderr.includes('wr0ng-one')]).toEqual([0, false]);
});

test('BullMQ is loaded only once the config has a cluster', async () => {
  const app = await serve(
    { targets: [{ name: 'A', type: 'http', url: site.url }] },
    { env: { NODE_DEBUG: 'module' } },
  );
  await expect.poll(app.statuses).toEqual({ A: 'up' });
  expect(app.stderr.includes('dist/bullmq.cjs')).toBe(false);
  app.rewrite({ cluster: { redis_url: urlOf(3), locations: 'far' } });
  await until(() => app.stderr.includes('Connected to Redis'));
  expect(app.stderr.includes('dist/bullmq.cjs')).toBe(true);
});
