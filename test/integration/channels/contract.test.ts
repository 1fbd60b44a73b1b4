// One contract for every channel.
import { describe, expect, test } from 'vitest';
import { printableConfig } from '@/lib/data/config/printable';
import { CHANNEL_TYPES } from '@/lib/io/channels/registry';
import { until } from '../../support/files';
import { fake, Rig } from '../../support/rig';
import { everyRow } from '../../support/sources';
import { SECRET, startVendor } from '../../support/vendors';

const names = (count, prefix = 'Service') =>
  Array.from({ length: count }, (_, index) => `${prefix} ${index}`);

/** Takes 2,000 services down once, for all of `types` together, and gives the receivers by type. */
function stormFor(types, dependant = {}) {
  async function play() {
    const vendors = {};
    for (const type of types) vendors[type] = await startVendor(type, `to-${type}`);
    const all = names(1999, 'Größe');
    const rig = new Rig({
      server: { brand_name: 'Acme', public_url: 'https://shop.test/status' },
      scheduler: { interval: '1m' },
      notifier: {
        down_threshold: '0s',
        smtp: vendors.email?.smtp,
        channels: Object.values(vendors).map(({ channel }) => channel),
      },
      targets: [fake('Größe 1999'), ...all.map((name) => fake(name, dependant))],
    });
    for (const vendor of Object.values(vendors)) vendor.now = () => rig.now;
    rig.feed(['Größe 1999', ...all], 'xx');
    rig.wait('1s');
    await rig.sender.deliver();
    return vendors;
  }
  let played;
  return () => (played ??= play());
}

const afterStorm = stormFor(CHANNEL_TYPES.filter((type) => type !== 'pagerduty'));
// For a pager they are behind one cause, or they would be as many events.
const afterStormBehindCause = stormFor(['pagerduty'], { depends_on: 'Größe 1999' });

describe.each(CHANNEL_TYPES)('%s', (type) => {
  const isPager = type === 'pagerduty';

  /** With a second channel, `witness`, that always works. */
  async function setting(targets = [fake('Shop')], { witnessed = false, sendTimeoutMs = undefined } = {}) {
    const [vendor, witness] = [await startVendor(type, 'it'), await startVendor('webhook', 'witness')];
    const rig = new Rig({
      server: { brand_name: 'Acme', public_url: 'https://shop.test/status' },
      scheduler: { interval: '1m' },
      notifier: {
        down_threshold: '0s',
        smtp: vendor.smtp,
        channels: [vendor.channel, ...(witnessed ? [witness.channel] : [])],
      },
      targets,
    });
    Object.assign(rig, { sendTimeoutMs }).restart();
    vendor.now = witness.now = () => rig.now;
    const after = (length) => (rig.wait(length), rig.sender.deliver());
    return { vendor, witness, rig, after };
  }

  test('DOWN, RECOVERY and NOTICE arrive in order, with the reason and a link', async () => {
    const { vendor, rig, after } = await setting();
    rig.feed('Shop', 'xxu?');
    await after('1s');
    expect(vendor.texts).toEqual([
      expect.stringMatching(
        /\[Acme\] DOWN: Shop\n[^]*It refused\.[^]*https:\/\/shop.test\/status\/service\/Shop/,
      ),
      expect.stringMatching(isPager ? /^RESOLVED Shop$/ : /\[Acme\] RECOVERY: Shop\n/),
      expect.stringContaining('[Acme] NOTICE: Shop cannot be checked'),
    ]);
  });

  test('names and reasons stay text and ping nobody, alone and in a list, however long', async () => {
    const odd = '<script> @everyone <!channel> *b* _c_ [d](e) `f` & $(g)';
    const long = (character) => `${odd} ${character.repeat(70)}`;
    const targets = [fake('A', { id: 'A', name: long('😀') }), fake('B', { id: 'B', name: long('<<') })];
    const { vendor, rig, after } = await setting(targets);
    for (const ids of [['A'], ['B'], ['A', 'B']]) {
      rig.feed(ids, 'xxu', '1m', { reason: `${odd} ${'&'.repeat(440)}` });
      await after('1s');
    }
    const downs = vendor.texts.filter((text) => text.includes('DOWN: '));
    expect([vendor.texts.join().includes('REJECTED'), rig.due(), downs.length]).toEqual([
      false,
      [],
      isPager ? 4 : 3,
    ]);
    for (const text of downs) expect(text.split(odd).length).toBeGreaterThan(2);
  });

  test('33 services are all named in one message, or are one event each', async () => {
    const { vendor, rig, after } = await setting(names(33).map((name) => fake(name)));
    rig.feed(names(33), 'xx', '1m', { reason: 'It timed out. '.repeat(30) });
    await after('1s');
    expect([vendor.texts.length, vendor.texts[0].includes('DOWN: 33 services')]).toEqual(
      isPager ? [33, false] : [1, true],
    );
    expect(new Set(vendor.texts.join().match(/Service \d+/g)).size).toBe(33);
  });

  test('of 2,000 services a message names what fits, and says how many more there are', async () => {
    const [text, ...others] = (await (isPager ? afterStormBehindCause() : afterStorm()))[type].texts;
    const [named, more] = [
      new Set(text.match(/Größe \d+/g)).size,
      Number(/and (\d+) more/.exec(text)?.[1] ?? 0),
    ];
    expect([named + more, named > ({ pushover: 70, apprise: 140 }[type] ?? 150), more > 0, others]).toEqual([
      2000,
      true,
      !['email', 'webhook', 'command'].includes(type),
      [],
    ]);
  });

  test('a server error, a reset and a hang are tried again, and reveal no secret', async () => {
    const { vendor, rig, after } = await setting(undefined, { sendTimeoutMs: 2000 });
    rig.feed('Shop', 'xxu');
    const attempts = [];
    for (vendor.fault of ['trouble', 'reset', 'hang']) {
      await after('1m');
      attempts.push([rig.store.outbox.pending()[0].attempts, everyRow(rig.path).includes(SECRET)]);
    }
    expect([attempts, vendor.texts]).toEqual([
      [
        [1, false],
        [2, false],
        [3, false],
      ],
      [],
    ]);
    vendor.fault = undefined;
    rig.sendTimeoutMs = undefined;
    rig.restart();
    await after('1m');
    expect(vendor.texts).toEqual([
      expect.stringContaining('DOWN: Shop'),
      expect.stringMatching(/RECOVERY: Shop|RESOLVED/),
    ]);
    expect(rig.log.lines.join() + JSON.stringify(printableConfig(rig.config))).not.toContain(SECRET);
  });

  // Neither SMTP nor an exit status has a way to ask for a pause. Pushover's 429 is final.
  if (!['email', 'command', 'apprise', 'pushover'].includes(type))
    test('a pause that it asks for is kept, also through a restart', async () => {
      const { vendor, rig, after } = await setting();
      vendor.fault = { pauseSeconds: 1200.5 };
      rig.feed('Shop', 'xx');
      await after('1s');
      vendor.fault = undefined;
      rig.restart();
      await after('20m');
      expect(vendor.requests).toHaveLength(1);
      await after('1s');
      expect(vendor.texts).toEqual([expect.stringContaining('DOWN: Shop')]);
    });

  test('a refusal is recorded and final, gets no RECOVERY, and is told once to the other channels', async () => {
    const { vendor, witness, rig, after } = await setting(undefined, { witnessed: true });
    vendor.fault = 'refusal';
    for (const letters of ['xx', 'x', 'u', 'xx', 'u']) {
      rig.feed('Shop', letters);
      await after('1s');
      rig.restart();
    }
    expect(vendor.requests).toHaveLength(2);
    expect(rig.store.outbox.deliveriesOf(1)).toMatchObject([
      {
        state: 'failed',
        attempts: 1,
        reply: expect.stringContaining(type === 'apprise' ? 'error=403' : 'No: '),
      },
    ]);
    expect(
      witness.texts.filter((text) => text.includes('NOTICE: The channel it is not getting alerts')),
    ).toHaveLength(1);
    expect(everyRow(rig.path) + rig.log.lines + witness.texts).not.toContain(SECRET);
  });

  test('while it hangs, another channel gets its alerts', async () => {
    const { vendor, witness, rig } = await setting(undefined, { witnessed: true, sendTimeoutMs: 3_600_000 });
    vendor.fault = 'hang';
    for (const [index, letters] of ['xx', 'u'].entries()) {
      rig.feed('Shop', letters);
      await until(
        () => (
          void rig.sender.deliver().catch(() => undefined),
          witness.texts.length > index && vendor.requests.length > 0
        ),
      );
    }
    expect([vendor.requests.length, rig.due('it')]).toEqual([1, ['down Shop', 'recovery Shop']]);
  });
});
