// The pages on which visitors sign up, confirm, change their subscription and leave say only what is true.
import { describe, expect, test } from 'vitest';
import { shopForVisitors as shop } from '../../support/visiting';

const WEB_DOWN = { title: 'Web is slow', message: 'We are on it.', targets: { Web: 'down' } };
const PAY_DOWN = { title: 'Cards fail', message: 'Sorry.', targets: { Pay: 'down' } };
const CONFIRM = 'Confirm your subscription';

describe('"Check your inbox"', () => {
  test('is followed by a mail just after an import, and for a second + address', async () => {
    const rig = await shop();
    rig.add('ann');
    for (const email of ['ann@home.test', 'ann+ops@home.test'])
      expect((await rig.send('/subscribe', { email })).at.step).toBe('sent');
    expect(await rig.arrived()).toEqual([`ann ${CONFIRM}`, `ann+ops ${CONFIRM}`]);
  });

  test('is not shown when the inbox gets no more, whether or not its owner is subscribed', async () => {
    const rig = await shop();
    rig.add('ann');
    for (const name of ['ann', 'bob']) {
      const answers = [];
      for (const tag of ['', '+1', '+2', '+3'])
        answers.push(await rig.send('/subscribe', { email: `${name}${tag}@home.test` }));
      expect(answers.map(({ status, at }) => `${status} ${at.error ?? at.step}`)).toEqual([
        ...Array(3).fill('200 sent'),
        '429 subscribe.inboxFull',
      ]);
      expect(await rig.arrived()).toHaveLength(3);
    }
  });

  test('is not shown while the daily limit is used up', async () => {
    const rig = await shop({ mails_per_day: 1 });
    await rig.subscribe({ email: 'ann@home.test' });
    expect(await rig.send('/subscribe', { email: 'bob@home.test' })).toMatchObject({
      status: 503,
      text: expect.stringContaining('Try again tomorrow'),
    });
  });
});

test('a link confirms the choice that its page shows, whatever is asked for meanwhile', async () => {
  const rig = await shop();
  await rig.send('/subscribe', { email: 'ann@home.test', services: 'Web' });
  await rig.arrived();
  const link = rig.linkIn('/subscribe/confirm/');
  expect((await rig.visit(link)).choice.names).toEqual(['Web']);
  await rig.send('/subscribe', { email: 'ann@home.test', services: 'Pay' });
  expect((await rig.send(link)).choice.names).toEqual(['Web']);
  expect(await rig.call('GET /subscribers/1')).toMatchObject({ services: ['Web'] });
  await rig.arrived();
  expect((await rig.visit(rig.linkIn('/subscribe/confirm/'))).choice.names).toEqual(['Pay']);
});

test('thirty people in one office sign up and confirm', async () => {
  const rig = await shop();
  for (let person = 0; person < 30; person++)
    await rig.send('/subscribe', { email: `p${person}@office.test` });
  await rig.arrived();
  for (const mail of rig.last) {
    await rig.visit(rig.linkIn('/subscribe/confirm/', mail));
    await rig.send(rig.linkIn('/subscribe/confirm/', mail));
  }
  expect(rig.store.subscribers.count(true)).toBe(30);
});

test('a mistyped unsubscribe link says that nothing was changed, and a used one that it is done', async () => {
  const rig = await shop();
  rig.add('ann');
  await rig.call('POST /incidents', WEB_DOWN);
  await rig.arrived();
  const link = rig.linkIn('/unsubscribe/');
  const mistyped = link.replace(/.$/, (last) => (last === 'a' ? 'b' : 'a'));
  const unknown = { status: 404, text: expect.stringContaining('nothing was changed') };
  const done = { status: 200, text: expect.stringContaining('You are unsubscribed') };
  expect([await rig.visit(mistyped), await rig.send(mistyped)]).toMatchObject([unknown, unknown]);
  expect([await rig.send(link), await rig.send(link), await rig.visit(link)]).toMatchObject([
    done,
    done,
    done,
  ]);
  await rig.subscribe({ email: 'ann@home.test' });
  expect(await rig.visit(link)).toMatchObject(unknown);
});

test('the link in a message changes services and language, and shows no address', async () => {
  const rig = await shop({}, { page: { languages: ['de'] } });
  rig.add('ann', 'Web');
  await rig.call('POST /incidents', WEB_DOWN);
  await rig.arrived();
  const link = rig.linkIn('/subscription/');
  const page = await rig.visit(link);
  expect(page.services).toEqual([
    { id: 'Web', name: 'Web', isChosen: true },
    { id: 'Pay', name: 'Pay', isChosen: false },
  ]);
  expect(page.text).not.toContain('ann@');
  expect(await rig.send(link, { services: 'Vault' })).toMatchObject({
    status: 400,
    choice: { names: ['Web'] },
  });
  expect(await rig.send(link, { services: 'Pay', language: 'de' })).toMatchObject({
    frame: { language: 'de' },
    at: { outcome: 'saved' },
  });
  await rig.call('POST /incidents/1/updates', { status: 'identified', message: 'Found.' });
  await rig.call('POST /incidents', PAY_DOWN);
  await rig.arrived();
  expect(
    rig.last.map(({ subject, headers }) => [subject.split(': ')[1], headers.get('content-language')]),
  ).toEqual([['Cards fail', 'de']]);
  expect(await rig.visit('/subscription/mistyped')).toMatchObject({ status: 404, at: { step: 'unknown' } });
});

describe('someone who follows one incident', () => {
  test('hears of its updates and its end, and of nothing else, and is forgotten a month later', async () => {
    const rig = await shop();
    await rig.call('POST /incidents', WEB_DOWN);
    expect((await rig.subscribe({ email: 'ann@home.test', incident: '1' })).incidents).toMatchObject([
      { title: 'Web is slow' },
    ]);
    await rig.call('POST /incidents', PAY_DOWN);
    await rig.call('POST /incidents', { title: 'Keys', message: 'Rotate them.', announcement: true });
    await rig.call('POST /maintenance', { title: 'Work', starts_at: rig.in('1h'), duration: '1h' });
    expect(await rig.arrived()).toEqual([]);
    await rig.call('POST /incidents/1/updates', { status: 'resolved', message: 'Done.' });
    expect(await rig.arrived()).toEqual(['ann Resolved: Web is slow']);
    await rig.call('POST /incidents', WEB_DOWN);
    rig.wait('31d');
    expect(await rig.arrived()).toEqual([]);
    expect(rig.store.subscribers.list('', 9)).toEqual([]);
  });

  test('hears that an automatic one is over, also if that happens before they confirm or after a merge', async () => {
    const rig = await shop();
    rig.feed('Web', 'xxxx');
    await rig.subscribe({ email: 'ann@home.test', incident: '1' });
    await rig.send('/subscribe', { email: 'late@home.test', incident: '1' });
    await rig.arrived();
    const lateLink = rig.linkIn('/subscribe/confirm/');
    rig.feed('Web', 'uuuuuuu');
    expect(await rig.arrived()).toEqual(['ann Resolved: Web outage']);
    expect((await rig.visit(lateLink)).incidents).toMatchObject([{ isOpen: false }]);
    expect((await rig.send('/subscribe', { email: 'bob@home.test', incident: '1' })).at.error).toBe(
      'subscribe.incidentOver',
    );

    await rig.call('POST /incidents', WEB_DOWN);
    await rig.call('POST /incidents', PAY_DOWN);
    await rig.subscribe({ email: 'cy@home.test', incident: '2' });
    await rig.call('POST /incidents/2/merge', { into: 3 });
    await rig.call('POST /incidents/3/updates', { status: 'resolved', message: 'Done.' });
    expect(await rig.arrived()).toEqual(['cy Resolved: Cards fail']);
  });

  test('keeps the services that they had chosen, and gets one mail where both apply', async () => {
    const rig = await shop();
    rig.add('ann', 'Pay');
    await rig.call('POST /incidents', { ...WEB_DOWN, targets: { Web: 'down', Pay: 'down' } });
    await rig.arrived();
    await rig.subscribe({ email: 'ann@home.test', incident: '1' });
    await rig.call('POST /incidents/1/updates', { status: 'identified', message: 'Found.' });
    expect(await rig.arrived()).toEqual(['ann Identified: Web is slow']);
    expect(await rig.call('GET /subscribers/1')).toMatchObject({ services: ['Pay'], incidents: [1] });
    await rig.send(rig.linkIn('/subscription/'), { services: 'Pay', shown_incidents: '1' });
    expect(await rig.call('GET /subscribers/1')).toMatchObject({ incidents: [] });
  });

  test('cannot tell a private incident from none', async () => {
    const rig = await shop();
    await rig.call('POST /incidents', { ...WEB_DOWN, targets: { Vault: 'down' } });
    const answers = await Promise.all(
      ['1', '9'].map((incident) => rig.send('/subscribe', { email: 'ann@home.test', incident })),
    );
    expect(answers[0]).toEqual(answers[1]);
    expect((await rig.visit('/subscribe?incident=1')).incidents).toEqual([]);
  });
});

test('someone who signs up during an incident of their services hears of its end, and of no other', async () => {
  const rig = await shop();
  await rig.call('POST /incidents', WEB_DOWN);
  await rig.subscribe({ email: 'all@home.test' });
  await rig.subscribe({ email: 'web@home.test', services: 'Web' });
  await rig.subscribe({ email: 'pay@home.test', services: 'Pay' });
  expect(await rig.arrived()).toEqual([]);
  await rig.call('POST /incidents/1/updates', { status: 'resolved', message: 'Done.' });
  expect(await rig.arrived()).toEqual(['all Resolved: Web is slow', 'web Resolved: Web is slow']);
});
