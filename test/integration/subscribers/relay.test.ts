// Whom subscribers' mail comes from, which relay it takes, and how it is kept from costing us the alerts.
import { describe, expect, test } from 'vitest';
import { printableConfig } from '@/lib/data/config/printable';
import { shopWithSubscribers as shop } from '../../support/customers';
import { configOf, problemsOf, tempFile } from '../../support/files';
import { addReaders } from '../../support/readers';
import { fake, hook } from '../../support/rig';
import { smtpError, startSmtp } from '../../support/smtp';
import { startVendor } from '../../support/vendors';

const DOWN = { title: 'Cards fail', message: 'We are on it.', targets: { Pay: 'down' } };
const LOGO = '<svg xmlns="http://www.w3.org/2000/svg" width="20" height="10"/>';

async function twoBrands(bee = {}, server = {}) {
  const rig = await shop({}, server);
  const mail = {
    from: 'news@bee.test',
    reply_to: 'help@bee.test',
    footer: 'Hive Ltd, [imprint](https://bee.test/i) <b>',
  };
  rig.configure({
    server: { ...rig.written.server, brand_name: 'Acme "A", Inc' },
    pages: [
      {
        id: 'bee',
        public_url: 'https://bee.test',
        brand_name: 'Hive',
        logo: tempFile('logo.svg', LOGO),
        mail,
        ...bee,
      },
    ],
  });
  addReaders(rig.store, ['bee@home.test'], null, rig.now, 'bee', bee.access ? 'basic_auth' : 'public');
  rig.add('ann');
  return rig;
}

describe("a page's mail", () => {
  test('has its own name, logo, sender and footer, and nothing of another brand', async () => {
    const senders = [];
    const rig = await twoBrands(
      {},
      { onMailFrom: ({ address }, _, done) => (senders.push(address), done()) },
    );
    await rig.call('POST /incidents', DOWN);
    await rig.arrived();
    const [ann, bee] = rig.last.toSorted((a, b) => a.recipients[0].localeCompare(b.recipients[0]));
    expect(ann.from.value).toEqual([{ name: 'Acme "A", Inc', address: 'status@shop.test' }]);
    expect(ann.raw).not.toMatch(/Hive|bee\.test|<img/);
    expect(bee).toMatchObject({
      from: { value: [{ name: 'Hive', address: 'news@bee.test' }] },
      replyTo: { text: 'help@bee.test' },
    });
    for (const part of [
      '<img src="https://bee.test/brand/logo"',
      'Hive status',
      '<a href="https://bee.test/i">imprint</a> &lt;b&gt;',
    ])
      expect(bee.html).toContain(part);
    expect(bee.text).toContain('Hive Ltd');
    expect(bee.raw).not.toMatch(/Acme|shop\.test|status\.test/);
    expect(senders.sort()).toEqual(['news@bee.test', 'status@shop.test']);
  });

  test('carries the logo of a page that a mail client cannot open', async () => {
    const rig = await twoBrands({ access: { basic_auth: { user: 'guest', password: 'pass' } } });
    await rig.call('POST /incidents', DOWN);
    await rig.arrived();
    const { attachments } = rig.last.find(({ subject }) => subject.includes('Hive'));
    expect(attachments.map(({ content, related }) => [String(content), related])).toEqual([[LOGO, true]]);
  });

  test("that the relay refuses for its sender holds up no other page's", async () => {
    let refusal = smtpError(553, '5.7.1 Sender address rejected: not owned by user');
    const rig = await twoBrands(
      {},
      { onMailFrom: ({ address }, _, done) => done(address.endsWith('bee.test') && refusal) },
    );
    addReaders(
      rig.store,
      [...'abcdefgh'].map((name) => `${name}@hive.test`),
      null,
      rig.now,
      'bee',
    );
    const { id } = await rig.call('POST /incidents', DOWN);
    await rig.arrived();
    await rig.call(`POST /incidents/${id}/updates`, { status: 'identified', message: 'Found.' });
    expect(await rig.arrived()).toEqual([expect.stringMatching(/^ann .*Identified/)]);
    expect(rig.sender.mail.error.message).toContain('Sender address rejected');
    refusal = undefined;
    rig.wait('5m');
    await rig.arrived();
    expect(rig.store.mailings.counts(1)).toEqual({ delivered: 10 });
    expect(rig.sender.mail.error).toBeUndefined();
  });

  test('whose sender works again withdraws the NOTICE that has not left', async () => {
    let refusal = smtpError(553, '5.7.1 Sender address rejected: not owned by user');
    const rig = await twoBrands(
      {},
      { onMailFrom: ({ address }, _, done) => done(address.endsWith('bee.test') && refusal) },
    );
    rig.configure({ notifier: { ...rig.written.notifier, channels: [hook('ops')] } });
    await rig.call('POST /incidents', DOWN);
    for (let tries = 0; tries < 6; tries++) {
      await rig.arrived();
      rig.wait('1m');
    }
    refusal = undefined;
    rig.wait('5m');
    await rig.arrived();
    expect(rig.store.outbox.pending()).toMatchObject([
      { facts: { about: { name: 'to subscribers of the page bee' }, event: { isOver: true } } },
    ]);
  });
});

test('with a relay of their own, subscribers get nothing through that of the alerts', async () => {
  const own = await startSmtp();
  const { to, ...settings } = own.settings;
  const rig = await shop({ smtp: { ...settings, from: 'news@bulk.test' } });
  rig.configure({ notifier: { ...rig.written.notifier, smtp: rig.smtp.settings } });
  rig.add('ann');
  rig.feed('Pay', 'xxxx');
  for (let ticks = 0; ticks < 2; ticks++) await rig.deliver();
  expect(rig.smtp.subjects()).toEqual([expect.stringContaining('DOWN: Pay')]);
  expect(own.mails).toMatchObject([
    { subject: '[Status] Detected: Pay outage', from: { value: [{ address: 'news@bulk.test' }] } },
  ]);
  expect(JSON.stringify(printableConfig(rig.config))).not.toContain(settings.password);
});

test('mail beyond mails_per_day waits, also through a restart, while alerts go on and one NOTICE says so', async () => {
  const rig = await shop({ mails_per_day: 3, connections: 4 });
  rig.configure({ notifier: { ...rig.written.notifier, smtp: rig.smtp.settings } });
  for (const name of 'abcde') rig.add(name);
  const delivered = async () => {
    for (let ticks = 0; ticks < 2; ticks++) await rig.deliver();
    return rig.smtp.mails
      .splice(0)
      .map(({ subject }) => /\] (\w+)/.exec(subject)[1])
      .sort();
  };
  await rig.call('POST /incidents', DOWN);
  expect(await delivered()).toEqual([...Array(3).fill('Investigating'), 'NOTICE']);
  expect(rig.sender.mail.error.message).toContain('mails_per_day');
  await rig.call('DELETE /subscribers/1');
  rig.restart();
  rig.feed('Vault', 'xxxx');
  expect(await delivered()).toEqual(['DOWN']);
  rig.wait('24h');
  expect((await delivered()).filter((label) => label !== 'NOTICE')).toEqual([
    'Investigating',
    'Investigating',
  ]);
  expect(rig.sender.mail.error).toBeUndefined();
});

test('an address that is refused for good three times in a row is suspended, until an admin resumes it', async () => {
  const answers = {
    'gone@home.test': smtpError(550, '5.1.1 <gone@home.test>: User unknown'),
    'slow@home.test': smtpError(452, '4.2.2 Mailbox full'),
  };
  let tries = 0;
  const rig = await shop(
    {},
    { onRcptTo: ({ address }, _, done) => ((tries += address.startsWith('gone')), done(answers[address])) },
  );
  for (const name of ['gone', 'slow', 'fine']) rig.add(name);
  await rig.call('POST /incidents', DOWN);
  const update = async () => {
    await rig.arrived();
    rig.wait('5m');
    await rig.call('POST /incidents/1/updates', { status: 'identified', message: 'More.' });
  };
  for (let count = 0; count < 5; count++) await update();
  const { subscribers } = await rig.call('GET /subscribers');
  expect(subscribers.map(({ suspended }) => suspended)).toEqual([null, null, 'bounced']);
  expect(tries).toBe(3);
  delete answers['gone@home.test'];
  await rig.call('PATCH /subscribers/1', { resume: true });
  await update();
  expect(await rig.arrived()).toContain('gone Identified: Cards fail');
});

describe('a whole channel under subscribers.channels', () => {
  test('gets the updates of its page and its targets, and never an alert', async () => {
    const room = await startVendor('slack', 'room');
    const rig = await shop({ enabled: false });
    rig.configure({
      notifier: { ...rig.written.notifier, smtp: rig.smtp.settings },
      pages: [{ id: 'bee', public_url: 'https://bee.test', brand_name: 'Hive' }],
      subscribers: { channels: [{ ...room.channel, page: 'bee', targets: ['Pay'] }] },
    });
    rig.feed(['Web', 'Pay', 'Vault'], 'xxxx');
    for (let ticks = 0; ticks < 2; ticks++) await rig.deliver();
    expect(room.texts).toEqual([
      expect.stringMatching(/\[Hive\] Detected: Pay outage.*bee\.test\/incidents/s),
    ]);
    expect(room.texts.join()).not.toMatch(/Web|Vault|refused|subscription/);
    expect(JSON.stringify(printableConfig(rig.config))).not.toContain('PLANTED');
  });

  test.each([
    [
      { channels: [hook('room', { page: 'nope' })] },
      'subscribers.channels[0].page: no page has the id "nope"',
    ],
    [
      { channels: [hook('room', { targets: ['Pya'] })] },
      'subscribers.channels[0].targets: no target has the id "Pya"',
    ],
    [{ channels: [hook('ops')] }, 'another channel is called "ops" too'],
    [{ channels: [hook('room', { url: 'nope' })] }, 'subscribers.channels[0].url:'],
    [{ channels: [{ name: 'room', type: 'pagerduty', routing_key: 'k'.repeat(32) }] }, 'is a pager'],
    [{ channels: [hook('alerted')] }, '"alerted" is one of subscribers.channels, which get no alerts'],
    [{ kinds: ['sms'] }, 'subscribers.kinds'],
    [{ allow_networks: ['10.0.0.0/99'] }, 'must be an IP address, or a range'],
    [{ smtp: { port: 25 } }, 'subscribers.smtp.host: is required'],
  ])('the config %j is refused', (subscribers, problem) => {
    const notify = problem.includes('alerted') ? ['alerted'] : undefined;
    const config = {
      server: { public_url: 'https://status.test' },
      notifier: { channels: [hook('ops')] },
      subscribers,
      targets: [fake('Pay', { notify })],
    };
    expect(problemsOf(config).join('\n')).toContain(problem);
  });

  test('is warned of a target that its page does not show', () => {
    const subscribers = { channels: [hook('room', { targets: ['Vault'] })] };
    const { warnings } = configOf({
      server: { public_url: 'https://status.test' },
      subscribers,
      targets: [fake('Vault', { public: false })],
    });
    expect(warnings).toEqual([expect.stringContaining('does not show "Vault"')]);
  });
});
