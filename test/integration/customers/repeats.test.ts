// A mail whose answer never reached us is sent again under its id, and an inbox shows only the first copy.
import { describe, expect, test } from 'vitest';
import { shopWithSubscribers } from '../../support/customers';
import { serveHttp } from '../../support/net';
import { fake } from '../../support/rig';
import { smtpError, wholeOf } from '../../support/smtp';
import { everyRow } from '../../support/sources';

/** Each takes effect once the mail server has the whole mail. */
const LOSSES = {
  'a hang-up': (rig) => rig.smtp.hangUpOn(rig.session.id),
  // It says 421 to every open connection, which then reads like the answer to the mail.
  'a restart of the mail server': (rig) => (rig.smtpRestart = rig.smtp.stop().then(rig.smtp.start)),
  // Nothing that the old process does from here on reaches the database.
  'a kill': (rig) => rig.restart(),
};

async function shop(smtpOptions = {}) {
  const rig = await shopWithSubscribers(
    {},
    { onConnect: (session, done) => ((rig.session = session), rig.greet(done)), ...smtpOptions },
  );
  rig.add('all');
  return Object.assign(rig, {
    greet: (done) => done(),
    async deliverUnanswered(lose) {
      rig.smtp.beforeAnswer = async () => lose(rig);
      await rig.deliver().catch((error) => expect(error.message).toMatch(/connection is not open/));
      await rig.smtpRestart;
      rig.smtp.beforeAnswer = async () => undefined;
    },
    /** Long enough for any retry. */
    async deliverLater() {
      rig.wait('20m');
      await rig.deliver();
    },
    /** Checks that the copies of each mail are alike, and gives the subjects without repeats. */
    inbox() {
      const first = new Map();
      for (const { messageId, subject, text, date } of rig.smtp.mails) {
        if (!first.has(messageId)) first.set(messageId, { subject, text, date });
        expect({ subject, text, date }).toEqual(first.get(messageId));
      }
      return [...first.values()].map(({ subject }) => subject.replace('[Status] ', ''));
    },
  });
}

describe.each(Object.entries(LOSSES))('after %s', (_, lose) => {
  async function afterLostAnswer() {
    const rig = await shop();
    rig.feed('Pay', 'xxxxx');
    await rig.deliverUnanswered(lose);
    expect(rig.inbox()).toEqual(['Detected: Pay outage']);
    return rig;
  }

  test('an outage that has ended meanwhile gets its end in a mail of its own', async () => {
    const rig = await afterLostAnswer();
    rig.feed('Pay', 'uu');
    await rig.deliverLater();
    expect([rig.inbox(), rig.smtp.mails.length]).toEqual([
      ['Detected: Pay outage', 'Resolved: Pay outage'],
      3,
    ]);
    expect(everyRow(rig.path)).not.toContain('began failing');
  });

  test('a deferral of the repeat changes nothing about that', async () => {
    const rig = await afterLostAnswer();
    rig.greet = (done) => done(smtpError(421, 'Busy'));
    await rig.deliverLater();
    rig.greet = (done) => done();
    rig.feed('Pay', 'uu');
    await rig.deliverLater();
    expect(rig.inbox()).toEqual(['Detected: Pay outage', 'Resolved: Pay outage']);
  });

  test('a false alarm is taken back', async () => {
    const rig = await afterLostAnswer();
    await rig.call('PATCH /incidents/1', { false_alarm: true });
    await rig.deliverLater();
    expect(rig.inbox()).toEqual(['Detected: Pay outage', 'False alarm: Pay outage']);
  });

  test('an update that names a service that is gone is written anew, under a new id', async () => {
    const rig = await shop();
    const targets = { Web: 'down', Pay: 'down' };
    await rig.call('POST /incidents', { title: 'Fire', message: 'We are on it.', targets });
    await rig.deliverUnanswered(lose);
    rig.configure({ targets: [fake('Web'), fake('Pay', { public: false })] });
    await rig.deliverLater();
    expect(rig.inbox()).toEqual(['Investigating: Fire', 'Investigating: Fire']);
    const [first, second] = rig.smtp.mails;
    expect(second.text).toContain('We are on it.');
    expect(second.text).not.toContain('Pay');
    expect(second.references).toContain(first.messageId);
  });

  test('a deleted incident is withdrawn', async () => {
    const rig = await afterLostAnswer();
    rig.feed('Pay', 'uu');
    await rig.call('DELETE /incidents/1');
    await rig.deliverLater();
    expect(rig.inbox()).toEqual(['Detected: Pay outage', 'Withdrawn: Pay outage']);
  });
});

test('a mail to a server that hung up before its greeting is worded anew', async () => {
  const rig = await shop();
  rig.greet = () => rig.smtp.hangUpOn(rig.session.id);
  rig.feed('Pay', 'xxxxx');
  await rig.deliver();
  rig.greet = (done) => done();
  rig.feed('Pay', 'uu');
  await rig.deliverLater();
  expect(rig.inbox()).toEqual(['Resolved: Pay outage']);
});

test('a mail that got a 421 before its text was sent is worded anew', async () => {
  let refusal = smtpError(421, 'Too many mails');
  const rig = await shop({ onRcptTo: (_, __, done) => done(refusal) });
  rig.feed('Pay', 'xxxxx');
  await rig.deliver();
  refusal = null;
  rig.feed('Pay', 'uu');
  await rig.deliverLater();
  expect(rig.inbox()).toEqual(['Resolved: Pay outage']);
});

describe("a subscribers' webhook", () => {
  async function postsAfter(fault) {
    const [rig, posts] = [await shop(), []];
    let isWell = false;
    const hook = await serveHttp(async (request, response) => {
      if (!isWell && fault === 'error') return response.writeHead(503).end();
      posts.push({ id: request.headers['webhook-id'], ...JSON.parse(await wholeOf(request)) });
      if (isWell) return response.end();
      return fault === 'hang-up' ? request.socket.destroy() : response.writeHead(fault).end();
    });
    rig.configure({
      notifier: { down_threshold: '3m', channels: [{ name: 'hook', type: 'webhook', url: hook.url }] },
      subscribers: { channels: ['hook'] },
    });
    if (fault === 'away') await hook.stop();
    rig.feed('Pay', 'xxxxx');
    await rig.deliver();
    if (fault === 'away') await hook.start();
    isWell = true;
    rig.feed('Pay', 'uu');
    await rig.deliverLater();
    return posts;
  }

  test.each(['hang-up', 502, 504])(
    'whose answer was lost (%s) gets the same post again, and then the end',
    async (fault) => {
      const [first, repeat, ...rest] = await postsAfter(fault);
      expect(repeat).toEqual(first);
      expect([first, ...rest].map(({ data }) => data.label)).toEqual(['Detected', 'Resolved']);
    },
  );

  test.each(['away', 'error'])('that took nothing (%s) gets one post with both times', async (fault) => {
    expect((await postsAfter(fault)).map(({ data }) => data.label)).toEqual(['Resolved']);
  });
});
