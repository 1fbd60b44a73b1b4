// Instances with a standby, on loopback, with MinIO and Litestream. test/takeovers has the faults of the network.
import { execFileSync } from 'node:child_process';
import { once } from 'node:events';
import { cpSync, existsSync, readFileSync, rmSync, statSync, writeFileSync } from 'node:fs';
import http from 'node:http';
import { join } from 'node:path';
import { setTimeout as pause } from 'node:timers/promises';
import Database from 'better-sqlite3';
import { afterEach, beforeAll, describe, expect, test } from 'vitest';
import { dial } from '@/lib/threads/web/standby/link';
import { consoleClient } from '../support/clients';
import { ADMIN, AS_ADMIN, ROOT } from '../support/command';
import { tempFolder, until } from '../support/files';
import { runNginx } from '../support/nginx';
import { freePort, rawGet, serveHttp, serveSwitch } from '../support/net';
import { startSmtp } from '../support/smtp';
import { instanceOf, settled, standbyIn, startGroup } from './instances';
import { startMinio } from './object-store';

const SHOP = { name: 'Shop', type: 'manual' };
const INCIDENT = { title: 'Cards fail', message: 'We are on it.', targets: { Shop: 'degraded' } };

let minio;
let started = [];
beforeAll(async () => void (minio = await startMinio()));
afterEach(() => Promise.all(started.splice(0).map((each) => each.stop?.('SIGKILL'))));

async function group(config = {}, count = 2) {
  started = await startGroup({ standby: standbyIn(minio), targets: [SHOP], ...config }, count);
  return [...started];
}

async function another(config) {
  started.push(await instanceOf({ targets: [SHOP], ...config }));
  return started.at(-1);
}

async function titlesAt(instance) {
  return (await instance.json('/api/v1/incidents')).incidents.map(({ title }) => title);
}

/** The path of the replica that the lease names. */
async function replicaOf({ prefix }, store = minio) {
  const answer = await store.callReplica('GET', `/${prefix}/lease.json`);
  return answer.ok ? (await answer.json()).replica?.path : undefined;
}

async function deleteFromBucket(folder) {
  for (const key of await minio.keys('replica'))
    if (key.startsWith(`${folder}/`)) await minio.callReplica('DELETE', `/${key}`);
}

/** The docs' example, with only its addresses changed. */
async function nginxBefore(instances) {
  const port = await freePort();
  const [, example] = /```nginx\n(.*?)```/s.exec(readFileSync(join(ROOT, 'docs/standby.md'), 'utf8'));
  const hosts = instances.map(({ address }) => new URL(address).host);
  await runNginx(
    example
      .replace(/10\.0\.0\.\d:8088/g, () => hosts.shift())
      .replace('listen 80;', `listen 127.0.0.1:${port};`),
    port,
  );
  return `http://127.0.0.1:${port}`;
}

function childrenOf({ child }) {
  return execFileSync('sh', ['-c', `cat /proc/${child.pid}/task/*/children`], { encoding: 'utf8' })
    .match(/\d+/g)
    .map(Number);
}

function isRunning(pid) {
  return existsSync(`/proc/${pid}`) && !/\) Z /.test(readFileSync(`/proc/${pid}/stat`, 'utf8'));
}

test('a standby answers everything, with the client as the active instance would see it', async () => {
  const job = { name: 'Job', type: 'checkin', token: 'a-long-enough-token-for-a-job', max_silence: '1h' };
  const auth = { proxy: { from: ['127.0.0.1'], user_header: 'X-User', roles: { admin: ['kim'] } } };
  const [active, standby] = await group({ targets: [SHOP, job], auth });
  expect(await standby.text('/')).toContain('Shop');
  expect((await standby.get(`/ping/${job.token}`)).status).toBe(200);
  await expect.poll(standby.statuses).toEqual({ Shop: 'up', Job: 'up' });

  const events = (await standby.get('/api/v1/events')).body.pipeThrough(new TextDecoderStream()).getReader();
  expect((await events.read()).value).toContain('"status":"up"');
  const from = (localAddress, path, headers, body) =>
    rawGet(standby.address + path, headers, { localAddress, method: body ? 'POST' : 'GET' }, body);
  const posted = await from(
    '127.0.0.9',
    '/api/v1/incidents',
    { ...AS_ADMIN, 'x-forwarded-for': '203.0.113.7' },
    JSON.stringify(INCIDENT),
  );
  expect(posted.status).toBe(201);
  expect((await events.read()).value).toContain('{"id":"Shop","status":"degraded"}');
  await events.cancel();

  const operator = await consoleClient(standby.address, ADMIN);
  const changes = (await operator.get('/admin/changes')).text;
  expect(changes).toContain('127.0.0.9');
  expect(changes).not.toContain('203.0.113.7');
  // The active instance trusts the standby's own address as a proxy, but that must not pass to the standby's clients.
  expect((await from('127.0.0.9', '/admin', { 'x-user': 'kim' })).status).toBe(303);
  expect((await from('127.0.0.1', '/admin', { 'x-user': 'kim' })).status).toBe(200);

  expect((await operator.get('/admin')).text).toMatch(/Instances.*Active.*Ready|Instances.*Ready.*Active/s);
  const metrics = await (await standby.get('/metrics', AS_ADMIN)).text();
  expect(metrics).toContain(`statuspage_instance_state{address="${standby.address}",state="ready"} 1`);
  expect(metrics).toMatch(/^statuspage_replica_lag_seconds \d/m);
  expect(await standby.text('/metrics')).not.toContain(standby.address);
  expect(await standby.text('/api/v1/status')).not.toContain(standby.address);
  expect((await standby.run('status')).stdout).toMatch(new RegExp(`${active.address} +active`));

  expect((await standby.run('subscribers', 'add', 'kim@home.test')).code).toBe(0);
  expect((await active.run('subscribers', 'export')).stdout).toContain('kim@home.test');
  expect((await standby.run('report')).stderr).toContain('this instance is a standby');
});

test('without the key from the bucket, nobody can pose as an instance or tunnel through one', async () => {
  const [active] = await group({}, 1);
  await expect(dial(active.address, 'ab'.repeat(32))).rejects.toThrow();
  const elsewhere = await serveSwitch();
  const request = http.request(active.address, { method: 'CONNECT', path: elsewhere.addr }).end();
  const [, socket] = await once(request, 'connect');
  await once(socket.end('GET / HTTP/1.0\r\n\r\n').resume(), 'close');
  expect(elsewhere.connections).toBe(0);
  expect(await active.states()).toEqual({ [active.address]: 'active' });
  expect(await active.run('step-down')).toMatchObject({
    code: 1,
    stderr: expect.stringContaining('No standby is ready'),
  });
});

test(
  'with the default settings, a standby takes over from a killed instance with all that was confirmed',
  { timeout: 180_000 },
  async () => {
    const [site, smtp] = [await serveSwitch(), await startSmtp()];
    const [active, standby] = await group({
      standby: standbyIn(minio, { takeover_after: undefined }),
      notifier: { down_threshold: '0s', smtp: smtp.settings },
      editable: 'data/edited.yaml',
    });
    const operator = await consoleClient(standby.address, ADMIN);
    expect((await standby.call('POST /targets', { name: 'Site', type: 'http', url: site.url })).status).toBe(
      201,
    );
    await expect.poll(standby.statuses).toEqual({ Shop: 'up', site: 'up' });
    expect((await standby.get('/readyz')).status).toBe(200);
    const litestreams = childrenOf(active);
    expect((await standby.call('POST /incidents', INCIDENT)).status).toBe(201);
    await active.stop('SIGKILL');
    site.status = 500;
    await expect.poll(() => litestreams.filter(isRunning)).toEqual([]);

    await expect.poll(() => standby.json('/api/v1/status')).toMatchObject({ stale: true });
    expect(Object.values(await standby.statuses())).not.toContain('up');
    expect(await standby.text('/')).toContain('Our monitoring is interrupted');
    expect((await standby.get('/healthz')).status).toBe(503);
    expect((await standby.get('/readyz')).status).toBe(200);

    await until(() => smtp.mails.length >= 2, 90_000);
    expect(smtp.subjects().sort()).toEqual([
      '[Status] DOWN: Site',
      `[Status] NOTICE: The instance ${active.address} has failed, and a standby has taken over`,
    ]);
    expect(await titlesAt(standby)).toContain('Cards fail');
    expect(readFileSync(join(standby.folder, 'data/edited.yaml'), 'utf8')).toContain(site.url);
    expect((await operator.get('/admin')).status).toBe(200);

    await active.start();
    expect(await settled([active, standby])).toBe(standby);
    expect(existsSync(active.database)).toBe(false);
  },
);

test(
  'step-down, and a restart of one instance at a time, refuse no request and send no NOTICE',
  { timeout: 180_000 },
  async () => {
    const smtp = await startSmtp();
    const [first, second] = await group({ notifier: { smtp: smtp.settings } });
    await first.call('POST /incidents', INCIDENT);
    const balancer = await nginxBefore([first, second]);
    const answers = [];
    /** Posts to `instance`, and reads through nginx, until `work` is done. */
    async function through(instance, work) {
      let isDone = false;
      const asking = (async () => {
        while (!isDone) {
          const update = { status: 'identified', message: `Update ${answers.length}.`, notify: false };
          const [page, posted] = await Promise.all([
            fetch(balancer),
            instance.call('POST /incidents/1/updates', update),
          ]);
          answers.push(`${page.status} ${posted.status}`);
          await Promise.all([page.text(), pause(100)]);
        }
      })();
      await work().finally(() => (isDone = true));
      await asking;
    }
    await through(first, async () => {
      expect((await first.run('step-down')).stdout).toBe(
        `${second.address} has taken over from ${first.address}.\n`,
      );
      expect(await settled([first, second])).toBe(second);
    });
    for (const [restarted, other] of [
      [second, first],
      [first, second],
    ])
      await through(other, async () => {
        expect(await restarted.stop()).toBe(0);
        expect((await other.states())[other.address]).toBe('active');
        await settled([await restarted.start(), other]);
      });
    expect(new Set(answers)).toEqual(new Set(['200 201']));
    expect((await first.json('/api/v1/incidents/1')).updates).toHaveLength(answers.length + 1);
    expect(smtp.subjects()).toEqual([]);
    const replicas = async () =>
      new Set(
        (await minio.keys('replica')).flatMap((key) =>
          key.startsWith(`${first.prefix}/replicas/`) ? key.split('/')[3] : [],
        ),
      );
    await expect.poll(async () => (await replicas()).size).toBe(2);
  },
);

test(
  'the instance that was active last checks and alerts after a restart without the bucket, and keeps what it saw',
  { timeout: 180_000 },
  async () => {
    const [site, smtp, store] = [await serveSwitch(), await startSmtp(), await startMinio()];
    const [active, standby] = await group({
      standby: standbyIn(store, { takeover_after: '15s' }),
      notifier: { down_threshold: '0s', smtp: smtp.settings },
      incidents: { relapse_window: 0 },
      targets: [SHOP, { name: 'Site', type: 'http', url: site.url }],
    });
    await active.call('POST /incidents', INCIDENT);
    for (const each of [standby, active, store]) await each.stop();
    site.status = 500;
    await standby.start();
    await active.start();
    expect(await active.text('/')).toContain('Our monitoring is interrupted');

    await expect.poll(standby.statuses, { timeout: 60_000 }).toEqual({ Shop: 'degraded', Site: 'down' });
    await until(() => smtp.mails.length === 2);
    const later = { ...INCIDENT, title: 'Later', separate: true };
    expect((await standby.call('POST /incidents', later)).status).toBe(503);
    const [outage] = (await standby.json('/api/v1/incidents')).incidents;

    await store.start();
    expect(await settled([active, standby])).toBe(active);
    await until(async () => (await replicaOf(active, store)).startsWith('replicas/00000002'));
    expect((await standby.call('POST /incidents', later)).status).toBe(201);
    site.status = 200;
    await until(() => smtp.subjects().includes('[Status] RECOVERY: Site'));
    expect(smtp.subjects().sort()).toEqual([
      '[Status] DOWN: Site',
      `[Status] NOTICE: The replica of ${active.address} is behind`,
      '[Status] RECOVERY: Site',
    ]);
    expect(standby.log()).not.toContain('Taking over');
    await active.stop();
    expect((await titlesAt(standby)).sort()).toEqual(['Cards fail', 'Later', 'Site outage']);
    expect((await standby.json(`/api/v1/incidents/${outage.id}`)).started_at).toBe(outage.started_at);
  },
);

test('a disk that is put back to an earlier snapshot loses nothing that was confirmed', async () => {
  const [active] = await group({}, 1);
  const [data, snapshot] = [join(active.folder, 'data'), join(tempFolder(), 'data')];
  await active.call('POST /incidents', INCIDENT);
  active.child.kill('SIGSTOP');
  cpSync(data, snapshot, { recursive: true, filter: (path) => !path.endsWith('replicating') });
  active.child.kill('SIGCONT');
  await active.call('POST /incidents', { ...INCIDENT, title: 'Later', separate: true });
  await active.stop('SIGKILL');
  rmSync(data, { recursive: true });
  cpSync(snapshot, data, { recursive: true });
  expect((await titlesAt(await active.start())).sort()).toEqual(['Cards fail', 'Later']);
});

test('an older release does not take over a newer database', async () => {
  const [active, standby] = await group();
  await active.stop('SIGKILL');
  const path = `/${active.prefix}/lease.json`;
  const lease = await (await minio.callReplica('GET', path)).json();
  const newer = {
    ...lease,
    state: 'released',
    counter: lease.counter + 1,
    replica: { ...lease.replica, format: lease.replica.format + 1 },
  };
  await minio.callReplica('PUT', path, JSON.stringify(newer));
  await expect
    .poll(async () => (await standby.run('status')).stdout)
    .toContain('The database is from a newer release');
  await pause(7000);
  expect(await (await minio.callReplica('GET', path)).json()).toEqual(newer);
  expect(await standby.text('/')).toContain('Shop');
});

test(
  'the replica is begun anew when Litestream dies, the bucket or the replica is deleted or the log is large, and the operator hears of a missing standby once',
  { timeout: 180_000 },
  async () => {
    const smtp = await startSmtp();
    const config = { standby: standbyIn(minio), notifier: { smtp: smtp.settings } };
    const [active] = await group(config, 1);
    const post = async (title) =>
      (await active.call('POST /incidents', { ...INCIDENT, title, separate: true })).status;
    expect(await post('First')).toBe(201);
    for (const pid of childrenOf(active)) process.kill(pid, 'SIGKILL');
    await pause(100);
    expect(await post('Second')).toBe(201);
    for (const folder of [active.prefix, `${active.prefix}/replicas`]) {
      const deleted = await replicaOf(active);
      await deleteFromBucket(folder);
      await until(async () => (await replicaOf(active)) > deleted);
    }

    const database = new Database(active.database);
    for (let count = 0; count < 30; count++) {
      database.exec('REPLACE INTO filler VALUES (1, randomblob(10000000))');
      await pause(50);
    }
    database.close();
    const logBytes = () => statSync(`${active.database}-wal`).size;
    expect(logBytes()).toBeGreaterThan(256 * 2 ** 20);
    await until(() => logBytes() < 50_000_000, 90_000);

    await until(() => smtp.mails.length > 0, 90_000);
    expect((await active.run('status')).stdout).toContain('No standby is fully ready');
    const standby = await (await another(config)).start();
    await settled([active, standby]);
    expect(await post('Third')).toBe(201);
    await active.stop('SIGKILL');
    await settled([standby]);
    expect((await titlesAt(standby)).sort()).toEqual(['First', 'Second', 'Third']);
    await expect
      .poll(smtp.subjects)
      .toEqual([
        `[Status] NOTICE: The instance ${active.address} has no standby that is fully ready`,
        `[Status] NOTICE: The instance ${active.address} has failed, and a standby has taken over`,
      ]);
  },
);

test('if the replica is deleted as well, only an instance with a current copy takes over, and says so', async () => {
  const smtp = await startSmtp();
  const config = { standby: standbyIn(minio), notifier: { smtp: smtp.settings } };
  const [active] = await group(config, 1);
  await active.call('POST /incidents', INCIDENT);
  const standby = await (await another(config)).start();
  await settled([active, standby]);
  standby.child.kill('SIGSTOP');
  await active.stop('SIGKILL');
  await deleteFromBucket(`${active.prefix}/replicas`);

  const newcomer = await (await another(config)).start();
  await until(() => newcomer.log().includes('this instance has no current copy'));
  expect(newcomer.log()).not.toContain('Taking over');
  standby.child.kill('SIGCONT');
  expect(await settled([standby, newcomer])).toBe(standby);
  expect(await titlesAt(newcomer)).toEqual(['Cards fail']);
  await until(() => smtp.mails.length > 0);
  expect(smtp.mails[0].text).toContain('The replica had been deleted');
});

test('a database that no replica has is never replaced', { timeout: 180_000 }, async () => {
  const old = await (await another({})).start();
  await old.call('POST /incidents', INCIDENT);
  await old.stop();
  const taken = standbyIn(minio);
  await (await another({ standby: taken })).start();
  old.write({ standby: taken });
  await expect(old.start()).rejects.toThrow(/belongs to another database than .*so nothing was changed/);

  const standby = standbyIn(minio);
  old.write({ standby });
  const joined = await (await old.start(), await another({ standby })).start();
  await settled([old, joined]);
  await old.run('backup', join(old.folder, 'backup.db'));
  await old.stop();
  old.write({ standby: undefined });
  await expect(old.start()).rejects.toThrow('this instance was a standby');
  old.write({ standby });
  expect(await titlesAt(joined)).toEqual(['Cards fail']);
  await joined.stop();

  // A restored backup is not undone by the replica, and neither is a run without a standby.
  await old.run('restore', join(old.folder, 'backup.db'));
  await expect(old.start()).rejects.toThrow('set standby.prefix to a new folder');
  joined.write({ standby: undefined });
  expect(await titlesAt(await joined.start())).toEqual(['Cards fail']);
  await joined.stop();
  joined.write();
  await expect(joined.start()).rejects.toThrow('belongs to another database');
  rmSync(joined.database);
  joined.write({ standby: undefined });
  await expect(joined.start()).rejects.toThrow('this instance was a standby');
});

test('a backup that is restored on a standby brings back no subscriber who has left, and no id that was used', async () => {
  const config = { standby: standbyIn(minio) };
  const [active] = await group(config, 1);
  const backup = join(active.folder, 'backup.db');
  await active.run('subscribers', 'add', 'kim@home.test');
  await active.run('backup', backup);
  await active.run('subscribers', 'remove', 'kim@home.test', '--at-request');
  await active.call('POST /incidents', INCIDENT);
  const standby = await (await another(config)).start();
  await settled([active, standby]);
  for (const each of [standby, active]) await each.stop();

  expect((await standby.run('restore', backup)).stdout).toContain('Left out 1 subscriber');
  standby.write({ standby: standbyIn(minio) });
  await standby.start();
  expect((await standby.run('subscribers', 'export')).stdout).not.toContain('kim@');
  expect((await standby.call('POST /incidents', INCIDENT)).body.id).toBe(2);
});

test('a changed prefix neither makes a second active instance nor replaces a database, and a move on purpose works', async () => {
  const [active, standby] = await group();
  await active.call('POST /incidents', INCIDENT);
  const [empty, used] = [standbyIn(minio), standbyIn(minio)];
  await standby.stop();
  standby.write({ standby: empty });
  await expect(standby.start()).rejects.toThrow(
    `is empty, and this instance belongs to s3://replica/${active.prefix}`,
  );

  await active.stop();
  await (await another({ standby: used })).start();
  active.write({ standby: used });
  await expect(active.start()).rejects.toThrow('belongs to another database');

  active.write({ standby: empty });
  rmSync(`${active.database}.replicated`);
  expect(await settled([await active.start(), await standby.start()])).toBe(active);
  expect(await titlesAt(standby)).toEqual(['Cards fail']);
  expect(active.log()).not.toContain('Could not take over');
});

test('a config that differs is shown, and a second instance with the same address says so and takes nothing', async () => {
  const smtp = await startSmtp();
  const config = { standby: standbyIn(minio), notifier: { smtp: smtp.settings } };
  const [active, standby] = await group(config);
  standby.write({ targets: [SHOP, { name: 'Till', type: 'manual' }] });
  await expect
    .poll(async () => (await active.run('status')).stdout)
    .toMatch(/ready .*Its config differs in targets\./);

  const twin = await another(config);
  writeFileSync(twin.file, readFileSync(twin.file, 'utf8').replace(twin.address, active.address));
  await twin.start();
  await expect.poll(twin.log).toContain('Another instance has the same standby.address');
  expect(twin.log()).not.toContain('Taking over');

  await Promise.all([twin.stop('SIGKILL'), active.stop('SIGKILL')]);
  const notice = await until(() => smtp.mails.find(({ subject }) => subject.includes('has taken over')));
  expect(notice.text).toContain('The two configs differ in targets');
});

describe('a start is refused', () => {
  const refusalWith = async (changes) =>
    (await (await another({ standby: standbyIn(minio, changes) })).start().catch((error) => error)).message;

  test('with a store that ignores conditional writes', async () => {
    const store = await serveHttp((_, response) => response.writeHead(200, { etag: '"same"' }).end());
    expect(await refusalWith({ endpoint: store.url })).toContain('ignores or lacks conditional writes');
  });

  test.each([
    [{ bucket: 'site' }, 'Anyone can read s3://site/'],
    [{ bucket: 'missing' }, 'NoSuchBucket'],
    [{ secret_access_key: 'wrong' }, 'Check the keys'],
    [{ litestream: 'no-litestream' }, 'the program "no-litestream" is not on PATH'],
  ])('with %o', async (changes, reason) => {
    expect(await refusalWith(changes)).toContain(reason);
  });
});
