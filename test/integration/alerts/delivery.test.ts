import Database from 'better-sqlite3';
import { expect, test } from 'vitest';
import { fake, Rig } from '../../support/rig';
import { smtpError, startSmtp } from '../../support/smtp';

function rigFor(server, smtp = {}, targets = [fake('Shop')]) {
  return new Rig({
    server: { brand_name: 'Acme', public_url: 'https://status.shop.test' },
    page: { timezone: 'Europe/Berlin' },
    scheduler: { interval: '1m' },
    notifier: { down_threshold: '2m', smtp: { ...server.settings, ...smtp } },
    targets,
  });
}

async function deliverAfter(rig, length) {
  rig.wait(length);
  await rig.sender.deliver();
}

test('DOWN says what, since when and why, with a link; RECOVERY gives the duration and threads under it', async () => {
  const server = await startSmtp();
  const rig = rigFor(server, {}, [fake('Shop', { id: 'web shop' })]);
  for (const results of [`u${'x'.repeat(23)}`, 'u']) {
    rig.feed('web shop', results);
    await rig.sender.deliver();
  }

  const [down, recovery] = server.mails;
  expect(server.subjects()).toEqual(['[Acme] DOWN: Shop', '[Acme] RECOVERY: Shop']);
  for (const body of [down.text, down.html]) {
    for (const fact of [
      'Shop is down',
      'Tue 10 Mar 2026, 13:01:00 CET',
      'It refused.',
      'https://status.shop.test/service/web%20shop',
    ]) {
      expect(body).toContain(fact);
    }
  }
  expect(recovery.text).toContain('Duration: 23 min\n');
  expect(recovery).toMatchObject({
    inReplyTo: down.messageId,
    references: [down.references, down.messageId],
  });
  // This holds the thread together where a relay replaces the Message-ID.
  expect(down.references).toMatch(/^<thread\./);
  expect(recovery.messageId).not.toBe(down.messageId);
});

test('a mail server that is away gets DOWN and then RECOVERY later, once each, with the times of the outage', async () => {
  const server = await startSmtp();
  await server.stop();
  const rig = rigFor(server);
  rig.feed('Shop', 'xxx');
  await rig.sender.deliver();
  rig.feed('Shop', 'xu');
  await deliverAfter(rig, '3h');
  await server.start();
  for (let round = 0; round < 3; round++) await deliverAfter(rig, '5m');

  expect(server.subjects()).toEqual(['[Acme] DOWN: Shop', '[Acme] RECOVERY: Shop']);
  expect(server.mails[0].text).toContain('Since: Tue 10 Mar 2026, 13:00:00 CET');
  expect(server.mails[1].text).toContain('Until: Tue 10 Mar 2026, 13:04:00 CET');
  expect(server.mails.map(({ text }) => text).join()).not.toContain('16:');
});

test('retries begin within 5 s, grow to at most 5 min, and end after three days', async () => {
  const server = await startSmtp();
  await server.stop();
  const rig = rigFor(server);
  rig.feed('Shop', 'xxxu');
  const waits = [];
  for (let attempt = 0; attempt < 12; attempt++) {
    await rig.sender.deliver();
    await rig.sender.deliver();
    const [{ nextAttemptAt, attempts }] = rig.store.outbox.pending();
    expect(attempts).toBe(attempt + 1);
    waits.push(nextAttemptAt - rig.now);
    rig.now = nextAttemptAt;
  }
  expect([waits[0] < 5000, Math.max(...waits) <= 300_000, waits.at(-1) > 150_000]).toEqual([
    true,
    true,
    true,
  ]);
  await deliverAfter(rig, '2d23h');
  expect(rig.due()).toEqual(['down Shop', 'recovery Shop']);
  await deliverAfter(rig, '1h');
  expect([rig.due(), rig.log.lines.at(-1)]).toEqual([[], expect.stringMatching(/^error: Gave up/)]);
});

test('of three recipients, one is accepted, one deferred and one refused', async () => {
  let greylisting = true;
  const server = await startSmtp({
    onRcptTo({ address }, _, done) {
      if (address.startsWith('gone')) done(smtpError(550, 'No such user'));
      else done(address.startsWith('slow') && greylisting ? smtpError(450, 'Greylisted') : undefined);
    },
  });
  const rig = rigFor(server, { to: ['ok@shop.test', 'slow@SHOP.test', 'gone@shop.test'] });
  rig.feed('Shop', 'xxxu');
  await rig.sender.deliver();
  await deliverAfter(rig, '5m');
  greylisting = false;
  await deliverAfter(rig, '5m');

  expect(server.mails.map(({ subject, recipients }) => `${subject} ${recipients}`)).toEqual([
    '[Acme] DOWN: Shop ok@shop.test',
    '[Acme] RECOVERY: Shop ok@shop.test',
    '[Acme] DOWN: Shop slow@shop.test',
    '[Acme] RECOVERY: Shop slow@shop.test',
  ]);
  expect(server.mails[2].messageId).toBe(server.mails[0].messageId);
  expect(
    rig.store.outbox.deliveriesOf(1).find(({ recipient }) => recipient === 'gone@shop.test'),
  ).toMatchObject({
    state: 'failed',
    attempts: 1,
    reply: expect.stringMatching(/refuses this recipient.*550 No such user$/),
  });
  expect(rig.log.lines).toContainEqual(expect.stringMatching(/^error: .*gone@shop.test. .*550 No such user/));
});

test('a wrong password loses no alert: it goes out as soon as the config is corrected', async () => {
  const server = await startSmtp();
  const rig = rigFor(server, { password: 'mistyped' });
  rig.feed('Shop', 'xxx');
  await rig.sender.deliver();
  expect(rig.log.lines.at(-1)).toMatch(/refused the username and password.*535 No such login: \*\*\*/);
  rig.configure({ notifier: { smtp: server.settings } });
  await rig.sender.deliver();
  expect(server.subjects()).toEqual(['[Acme] DOWN: Shop']);
});

test('a mail that was accepted while the database was locked is not sent again', async () => {
  const server = await startSmtp();
  const rig = rigFor(server);
  rig.feed('Shop', 'xxx');
  const intruder = new Database(rig.path);
  server.beforeAnswer = async () => intruder.exec('BEGIN IMMEDIATE');
  await expect(rig.sender.deliver()).rejects.toThrow(/locked/);
  await expect(rig.sender.deliver()).rejects.toThrow(/locked/);
  intruder.close();
  await deliverAfter(rig, '5m');
  expect([server.mails.length, rig.due()]).toEqual([1, []]);
});

test('a name or a reason with markup or a line break stays text', async () => {
  const server = await startSmtp();
  const rig = rigFor(server, {}, [fake('A', { id: 'A', name: 'Café <b>\r\nBcc: evil@shop.test' })]);
  rig.feed('A', 'xxx', '1m', { reason: '<script>alert(1)</script>' });
  await rig.sender.deliver();
  expect(server.mails[0]).toMatchObject({
    subject: '[Acme] DOWN: Café <b> Bcc: evil@shop.test',
    recipients: ['ops@shop.test'],
  });
  expect(server.mails[0].html).not.toMatch(/<b>|<script>/);
});

test('a RECOVERY after we were off says how much was not observed; a pause is a NOTICE', async () => {
  const server = await startSmtp();
  const rig = rigFor(server);
  rig.feed('Shop', 'xxx');
  rig.wait('1h');
  rig.feed('Shop', 'uxxx');
  rig.configure({ targets: [fake('Shop', { paused: true })] });
  await rig.sender.deliver();
  expect(server.mails[1].text).toContain('Duration: 1 h 3 min, of which 1 h unobserved');
  expect(server.subjects()[3]).toBe('[Acme] NOTICE: Shop was paused during its outage');
});
