// An active instance alerts without the bucket, and then another takes over. test/unit/standby has the finer cases.
import { existsSync, readdirSync, rmSync } from 'node:fs';
import net from 'node:net';
import { dirname } from 'node:path';
import { setTimeout as pause } from 'node:timers/promises';
import { afterEach, expect, test } from 'vitest';
import { AS_ADMIN } from '../support/command';
import { until } from '../support/files';
import { firing, group, inbound, resolved, TOKEN } from '../support/inbound';
import { serveSwitch, serveTcp } from '../support/net';
import { startSmtp } from '../support/smtp';
import { instanceOf, settled, standbyIn } from './instances';
import { startMinio } from './object-store';

const JOB = { name: 'Job', type: 'checkin', token: 'a-long-enough-token-for-a-job', max_silence: '1h' };

const started = [];
afterEach(() => Promise.all(started.splice(0).map((each) => each.stop?.('SIGKILL'))));

/** Two instances. The first is active, and reaches the bucket through `link`. */
async function startTwo(targets, takeoverAfter) {
  const [minio, smtp] = [await startMinio(), await startSmtp()];
  const link = await serveTcp((socket) => {
    const store = net.connect(Number(new URL(minio.endpoint).port), '127.0.0.1');
    socket.pipe(store).pipe(socket);
    store.on('error', () => socket.destroy());
    socket.on('close', () => store.destroy());
  });
  const standby = standbyIn(minio, { takeover_after: takeoverAfter });
  const config = { notifier: { down_threshold: '0s', smtp: smtp.settings }, targets };
  for (const endpoint of [`http://${link.addr}`, minio.endpoint]) {
    started.push(await instanceOf({ ...config, standby: { ...standby, endpoint } }));
    await started.at(-1).start();
  }
  await settled(started);
  const mails = (kind) => smtp.mails.filter(({ subject }) => subject.includes(`] ${kind}: `));
  return { active: started[0], next: started[1], link, minio, mails };
}

function postTo({ address }, alert) {
  return fetch(`${address}/inbound/${TOKEN}`, { method: 'POST', body: JSON.stringify(group([alert])) });
}

function sharedWith({ database }) {
  return readdirSync(`${database}.standby`, { recursive: true }).filter((name) =>
    /^shared.*json$/.test(name),
  );
}

function idsClosedBy(recoveries) {
  return recoveries
    .flatMap(({ references = [] }) => references)
    .filter((id) => !id.startsWith('<thread.'))
    .sort();
}

test(
  'what an instance that is cut from the bucket accepts and announces is neither lost nor repeated',
  { timeout: 180_000 },
  async () => {
    const site = await serveSwitch();
    const targets = [{ name: 'Site', type: 'http', url: site.url }, JOB, inbound('Queue')];
    const { active, next, link, mails } = await startTwo(targets, '20s');
    const post = (alert) => postTo(next, alert);
    await next.get(`/ping/${JOB.token}`);
    await post(resolved(firing('Earlier')));
    await expect.poll(next.statuses).toEqual({ Site: 'up', Job: 'up', Queue: 'up' });

    await link.stop();
    await until(() => active.log().includes('The replica cannot be written'));
    site.status = 500;
    expect((await next.get(`/ping/${JOB.token}/fail`)).status).toBe(200);
    expect((await post(firing('Slow'))).status).toBe(200);
    const downText = () =>
      mails('DOWN')
        .map(({ text }) => text)
        .join();
    await until(() => ['Site', 'Job', 'Queue'].every((name) => downText().includes(name)));
    const downIds = mails('DOWN').map(({ messageId }) => messageId);

    await until(() => mails('NOTICE').some(({ subject }) => subject.includes('has taken over')), 60_000);
    await expect.poll(next.statuses).toEqual({ Site: 'down', Job: 'down', Queue: 'down' });
    await until(() => !existsSync(`${active.database}.standby/unfinished-term`));
    expect(mails('RECOVERY')).toEqual([]);

    site.status = 200;
    await next.get(`/ping/${JOB.token}`);
    await post(resolved(firing('Slow')));
    await expect.poll(() => [...new Set(idsClosedBy(mails('RECOVERY')))]).toEqual(downIds.toSorted());
    expect(mails('DOWN').map(({ messageId }) => messageId)).toEqual(downIds);
  },
);

test(
  'what an instance accepts, sees and announces without the bucket outlasts the loss of its disk',
  { timeout: 180_000 },
  async () => {
    const site = await serveSwitch();
    const targets = [{ name: 'Site', type: 'http', url: site.url }, JOB, inbound('Queue')];
    const { active, next, minio, mails } = await startTwo(targets, '5s');
    await next.get(`/ping/${JOB.token}`);
    await postTo(next, resolved(firing('Earlier')));
    await expect.poll(next.statuses).toEqual({ Site: 'up', Job: 'up', Queue: 'up' });
    expect(sharedWith(next)).toEqual([]);

    await minio.stop();
    site.status = 500;
    await until(() => /Delivered .*DOWN: Site/.test(active.log()));
    const [{ started_at: startedAt }] = (await next.json('/api/v1/incidents')).incidents;
    expect((await next.get(`/ping/${JOB.token}/fail`)).status).toBe(200);
    await until(() => /Delivered .*DOWN: Job/.test(active.log()));
    expect((await postTo(next, firing('Slow'))).status).toBe(200);
    await active.stop('SIGKILL');
    rmSync(dirname(active.database), { recursive: true });
    site.status = 200;
    await minio.start();

    await until(() => mails('NOTICE').some(({ subject }) => subject.includes('has taken over')), 60_000);
    await expect.poll(next.statuses).toEqual({ Site: 'up', Job: 'down', Queue: 'down' });
    await until(() => sharedWith(next).length === 0);
    const { incidents } = await next.json('/api/v1/incidents');
    expect(incidents.map(({ started_at }) => started_at)).toContain(startedAt);
    const { days } = await next.json('/api/v1/targets/Site/days?days=2');
    expect(Math.max(...days.map(({ down_seconds }) => down_seconds))).toBeGreaterThan(0);

    await until(() => mails('DOWN').some(({ subject }) => subject.includes('Queue')));
    await next.get(`/ping/${JOB.token}`);
    await postTo(next, resolved(firing('Slow')));
    const downIds = () => [...new Set(mails('DOWN').map(({ messageId }) => messageId))].sort();
    await expect.poll(() => [...new Set(idsClosedBy(mails('RECOVERY')))]).toEqual(downIds());
    expect(downIds()).toHaveLength(3);
  },
);

test('a report that neither the replica nor a standby can take counts, but its sender is told to repeat it', async () => {
  const { active, next, minio, mails } = await startTwo([JOB, inbound('Queue')], '5s');
  await next.stop('SIGKILL');
  expect((await active.get(`/ping/${JOB.token}`)).status).toBe(200);
  await minio.stop();
  expect((await active.get(`/ping/${JOB.token}/start`)).status).toBe(200);
  const refused = await active.get(`/ping/${JOB.token}/fail`);
  expect(refused.status).toBe(503);
  expect(await refused.text()).toMatch(/^This instance has stored it, .* Send it again, [^<]*$/);
  expect((await postTo(active, firing('Slow'))).status).toBe(503);
  await expect.poll(active.statuses).toEqual({ Job: 'down', Queue: 'down' });
  await until(() => mails('DOWN').length > 0);

  await next.start();
  await expect.poll(async () => (await postTo(active, firing('Slow'))).status).toBe(200);
  expect(sharedWith(next)).toHaveLength(1);
  await minio.start();
  await until(() => sharedWith(next).length === 0, 60_000);
});

test('a reported failure that no standby heard of is one outage once its instance is back', async () => {
  const { active, next, minio } = await startTwo([JOB, inbound('Queue')], '5s');
  await next.get(`/ping/${JOB.token}`);
  await postTo(next, resolved(firing('Earlier')));
  await expect.poll(next.statuses).toEqual({ Job: 'up', Queue: 'up' });
  await next.stop('SIGKILL');
  await minio.stop();
  await Promise.all([active.get(`/ping/${JOB.token}/fail`), postTo(active, firing('Slow'))]);
  await expect.poll(active.statuses).toEqual({ Job: 'down', Queue: 'down' });
  const outagesAt = async (instance) => {
    const asking = ['Job', 'Queue'].map((id) => instance.json(`/api/v1/targets/${id}/outages`, AS_ADMIN));
    const outages = (await Promise.all(asking)).flatMap((answer) => answer.outages);
    return outages.map(({ started_at, ended_at }) => ({ started_at, ended_at }));
  };
  const outages = await outagesAt(active);
  expect(outages).toHaveLength(2);
  await active.stop('SIGKILL');
  await minio.start();
  await next.start();
  await expect.poll(next.statuses, { timeout: 60_000 }).toEqual({ Job: 'up', Queue: 'up' });

  await active.start();
  await expect.poll(() => outagesAt(next)).toEqual(outages);
  expect(await next.statuses()).toEqual({ Job: 'down', Queue: 'down' });
});

test('a DOWN that no standby heard of gets its RECOVERY once its sender is back', async () => {
  const site = await serveSwitch();
  const { active, next, minio, mails } = await startTwo(
    [{ name: 'Site', type: 'http', url: site.url }],
    '5s',
  );
  await expect.poll(next.statuses).toEqual({ Site: 'up' });
  await next.stop('SIGKILL');
  await minio.stop();
  site.status = 500;
  await until(() => /Delivered .*DOWN: Site/.test(active.log()));
  await active.stop('SIGKILL');
  site.status = 200;
  await minio.start();
  await next.start();
  await until(() => mails('NOTICE').some(({ text }) => text.includes('it may alert you too')), 60_000);

  await active.start();
  const [recovery] = await until(() => mails('RECOVERY').length > 0 && mails('RECOVERY'));
  expect(idsClosedBy([recovery])).toEqual(mails('DOWN').map(({ messageId }) => messageId));
  expect(recovery.text).toContain('The instance that was active before a takeover reported this outage.');
});

test('a restart while the bucket is away sends no second NOTICE about the replica', async () => {
  const { active, minio, mails } = await startTwo([{ name: 'Shop', type: 'manual' }], '5s');
  await minio.stop();
  await until(() => /Delivered .*The replica of .* is behind/.test(active.log()));
  const problems = async () => (await active.json('/api/v1/status', AS_ADMIN)).problems;
  const before = await problems();
  await active.stop('SIGKILL');
  await active.start();
  await expect.poll(problems, { timeout: 60_000 }).toMatchObject([{ since: before[0].since }]);
  await pause(3000);
  expect(mails('NOTICE')).toHaveLength(1);
});
