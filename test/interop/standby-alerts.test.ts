// An active instance alerts without the bucket, and then another takes over. test/unit/standby has the finer cases.
import { existsSync } from 'node:fs';
import net from 'node:net';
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
    const post = (alert) =>
      fetch(`${next.address}/inbound/${TOKEN}`, { method: 'POST', body: JSON.stringify(group([alert])) });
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

test('a DOWN from an instance that then dies gets its RECOVERY once that instance is back', async () => {
  const site = await serveSwitch();
  const { active, next, minio, mails } = await startTwo(
    [{ name: 'Site', type: 'http', url: site.url }],
    '5s',
  );
  await expect.poll(next.statuses).toEqual({ Site: 'up' });
  await minio.stop();
  site.status = 500;
  await until(() => /Delivered .*DOWN: Site/.test(active.log()));
  await active.stop('SIGKILL');
  site.status = 200;
  await minio.start();
  await until(() => mails('NOTICE').some(({ text }) => text.includes('it may alert you too')), 60_000);

  await active.start();
  const [recovery] = await until(() => mails('RECOVERY').length > 0 && mails('RECOVERY'));
  expect(idsClosedBy([recovery])).toEqual(mails('DOWN').map(({ messageId }) => messageId));
  expect(recovery.text).toContain('The instance that was active before a takeover reported this outage.');
});

test('a restart while the bucket is away sends no second NOTICE about the replica', async () => {
  const { active, minio, mails } = await startTwo([{ name: 'Shop', type: 'manual' }], '5s');
  await minio.stop();
  await until(() => /Delivered .*The replica is behind/.test(active.log()));
  const problems = async () => (await active.json('/api/v1/status', AS_ADMIN)).problems;
  const before = await problems();
  await active.stop('SIGKILL');
  await active.start();
  await expect.poll(problems, { timeout: 60_000 }).toMatchObject([{ since: before[0].since }]);
  await pause(3000);
  expect(mails('NOTICE')).toHaveLength(1);
});
