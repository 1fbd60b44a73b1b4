// What only the real programs show of queues, poolers and mail.
import { expect, test } from 'vitest';
import { relayOf } from '@/lib/data/config/sections/notifier';
import { sendMail } from '@/lib/io/mail/smtp';
import { run } from '../support/command';
import { startPostgres } from '../support/databases';
import { shopWithSubscribers } from '../support/customers';
import { check, configOf, writeConfig } from '../support/files';
import { startSmtp } from '../support/smtp';
import { startPgBouncer, startPostfix, startRedisCluster } from './servers';

test("Laravel's queues on a Redis Cluster are read through any node, named or not", async () => {
  const nodes = await startRedisCluster();
  const job = JSON.stringify({ createdAt: Math.floor(Date.now() / 1000) - 86_400, attempts: 0 });
  for (const name of ['{default}', '{mail}', '{reports}'])
    await Promise.allSettled(nodes.map((node) => node.call('RPUSH', `shop-queues:${name}`, job)));
  for (const { addr } of nodes) {
    const ask = (more) =>
      check({ type: 'laravel_jobs', dsn: `redis://${addr}`, prefix: 'shop-', max_wait: '1h', ...more });
    const waiting = (value) => ({ reason: expect.stringContaining('waited 1 d'), measure: { value } });
    expect([await ask({ queue: 'default' }), await ask({})]).toMatchObject([waiting(1), waiting(3)]);
  }
});

test('a query that times out behind PgBouncer does not go on in the server', async () => {
  const postgres = await startPostgres();
  const dsn = (await startPgBouncer(postgres)).dsn('statement');
  const { reason } = await check({ type: 'postgres', dsn, query: 'SELECT pg_sleep(600)', timeout: '3s' });
  expect(reason).toMatch(/^Timed out after 3s waiting for the query/);
  const running = async () =>
    (await postgres.sql(`SELECT 1 FROM pg_stat_activity WHERE wait_event = 'PgSleep'`)).rowCount;
  await expect.poll(running).toBe(0);
});

const inbox = await startSmtp({ authOptional: true });
const smtpAt = ({ port }) => ({ host: '127.0.0.1', port, from: 'status@shop.test', to: ['ops@shop.test'] });

test('a Postfix that waits 20 s before its greeting delivers', async () => {
  const postfix = await startPostfix(inbox.port, {
    smtpd_delay_reject: 'no',
    smtpd_client_restrictions: 'sleep 20',
  });
  const { stdout } = await run([
    'notify',
    'test',
    '-c',
    writeConfig({ notifier: { smtp: smtpAt(postfix) } }),
  ]);
  expect(stdout).toMatch(/accepted: 250 2.0.0 Ok: queued/);
  await expect.poll(inbox.subjects).toEqual([expect.stringContaining('DOWN: Sample service')]);
});

test.each([
  [{ smtpd_sender_restrictions: 'reject' }, /refuses mail from us.*Sender address rejected/],
  [{ smtpd_client_restrictions: 'reject' }, /refuses mail from us.*Client host rejected/],
  [{ smtpd_helo_restrictions: 'reject' }, /refuses mail from us.*Helo command rejected/],
  [
    { mynetworks: '192.0.2.0/24', smtpd_relay_restrictions: 'reject_unauth_destination' },
    /^deferred.*554 5.7.1.*Relay access denied/,
  ],
  [{ smtpd_recipient_restrictions: 'reject' }, /^deferred.*Recipient address rejected: Access denied/],
  [{ relay_domains: 'shop.test', relay_recipient_maps: 'inline:{boss@shop.test=ok}' }, /^refused.*550 5.1.1/],
  [{ header_checks: 'regexp:{{/^Subject/ REJECT}}' }, /^refused.*message content rejected/],
  [{ message_size_limit: 1000 }, /^refused.*552 5.3.4/],
])('Postfix with %j is answered with %s', async (settings, expected) => {
  const relay = relayOf(configOf({ notifier: { smtp: smtpAt(await startPostfix(inbox.port, settings)) } }));
  const answer = await sendMail(
    relay,
    ['ops@shop.test'],
    { subject: 'Hello', text: 'Hello '.repeat(500) },
    60_000,
  ).then(
    ([{ outcome, reply }]) => `${outcome}: ${reply}`,
    ({ message }) => message,
  );
  expect(answer).toMatch(expected);
});

test("through a real Postfix of their own, subscribers' mail keeps to its limit, and an unknown address is suspended", async () => {
  const customers = await startSmtp({ authOptional: true });
  const postfix = await startPostfix(customers.port, {
    relay_domains: 'home.test',
    relay_transport: 'smtp',
    relay_recipient_maps: 'inline:{ann@home.test=ok}',
  });
  const rig = await shopWithSubscribers({
    mails_per_day: 8,
    smtp: { host: '127.0.0.1', port: postfix.port, from: 'news@shop.test' },
  });
  rig.configure({ notifier: { ...rig.written.notifier, smtp: rig.smtp.settings } });
  for (const name of ['ann', 'gone']) rig.add(name);
  await rig.call('POST /incidents', { title: 'Cards fail', message: 'Sorry.', targets: { Pay: 'down' } });
  for (let count = 0; count < 5; count++) {
    await rig.deliver();
    await rig.call('POST /incidents/1/updates', { status: 'identified', message: 'More.' });
  }
  rig.feed('Vault', 'xxxx');
  for (let ticks = 0; ticks < 2; ticks++) await rig.deliver();

  // Three rounds to both addresses and two to the one that works use the limit up.
  await expect
    .poll(() => customers.mails.flatMap(({ recipients }) => recipients))
    .toEqual(Array(5).fill('ann@home.test'));
  expect(await rig.call('GET /subscribers/2')).toMatchObject({ suspended: 'bounced' });
  expect(rig.store.mailings.counts(6)).toEqual({ pending: 1 });
  expect(rig.smtp.subjects().sort()).toEqual([
    expect.stringContaining('DOWN: Vault'),
    expect.stringContaining('NOTICE'),
  ]);
});
