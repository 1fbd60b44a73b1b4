// Muting, reminders, and the NOTICE for a service that stays degraded.
import { describe, expect, test } from 'vitest';
import { problemsOf } from '../../support/files';
import { fake, hook, Rig } from '../../support/rig';
import { startVendor } from '../../support/vendors';

function shop(notifier = {}, targets = [fake('A')]) {
  return new Rig({
    scheduler: { interval: '1m' },
    notifier: { down_threshold: '3m', channels: [hook('ops')], ...notifier },
    targets,
  });
}

const isMuted = (rig) => rig.api('target', 'A', '', 'admin').muted;

describe('a mute', () => {
  test('stops the alerts until the target recovers, while the page goes on', async () => {
    const rig = shop();
    rig.feed('A', 'uxx');
    await rig.call('POST /targets/A/mute');
    rig.feed('A', 'x'.repeat(30));
    rig.wait('2d');
    rig.restart();
    rig.feed('A', 'xx');
    expect([rig.due(), rig.status('A'), rig.home().open.length, isMuted(rig)]).toEqual([[], 'down', 1, true]);
    rig.feed('A', 'u');
    expect([rig.due(), isMuted(rig)]).toEqual([[], false]);
    rig.feed('A', 'xxxx');
    expect(rig.due()).toEqual(['down A']);
  });

  test.each([
    ['runs out', (rig) => rig.feed('A', 'xxxxx')],
    ['is ended', (rig) => rig.call('POST /targets/A/unmute')],
  ])('that %s lets the DOWN of a target that is still down through', async (_, end) => {
    const rig = shop();
    expect(await rig.call('POST /targets/A/mute', { duration: '10 min' })).toMatchObject({
      muted: true,
      muted_until: rig.in('10m'),
    });
    rig.feed('A', 'xxxxx');
    await end(rig);
    expect(rig.due()).toEqual([]);
    rig.feed('A', 'x');
    expect(rig.due()).toEqual(['down A']);
  });

  test('still closes a DOWN that was sent, and ends after a day if nothing goes wrong', async () => {
    const rig = shop();
    rig.feed('A', 'xxxx');
    await rig.call('POST /targets/A/mute', { duration: '1h' });
    rig.feed('A', 'xu');
    await rig.call('POST /targets/A/mute');
    rig.wait('24h');
    expect([rig.due(), isMuted(rig)]).toEqual([['down A', 'recovery A'], false]);
  });

  test('of a cause hides no alert of what depends on it', async () => {
    const rig = shop({}, [fake('A'), fake('B', { depends_on: 'A' })]);
    await rig.call('POST /targets/A/mute');
    rig.feed(['A', 'B'], 'xxxxx');
    expect(rig.due()).toEqual(['down B']);
  });

  test.each(['0', '32d', 'soon'])('for %s is refused', async (duration) => {
    expect(await shop().call('POST /targets/A/mute', { duration })).toMatch(/^400 "duration" must be/);
  });
});

test('reminders go only to a channel that asks, stop under a mute, and do not pile up', async () => {
  const [nagged, plain] = [await startVendor('webhook', 'nagged'), await startVendor('webhook', 'plain')];
  const rig = shop({ channels: [{ ...nagged.channel, remind_every: '10m' }, plain.channel] });
  nagged.now = plain.now = () => rig.now;
  const live = async (letters) => {
    for (const letter of letters) await (rig.feed('A', letter), rig.sender.deliver());
  };
  const subjects = ({ texts }) => texts.map((text) => text.split('\n')[0].slice(9));
  await live('x'.repeat(24));
  rig.restart();
  nagged.fault = 'trouble';
  await live('x'.repeat(40));
  expect(rig.due()).toEqual(['reminder A']);
  nagged.fault = undefined;
  await rig.call('POST /targets/A/mute');
  await live(`${'x'.repeat(30)}u`);
  expect(subjects(nagged)).toEqual(['DOWN: A', ...Array(3).fill('DOWN: A (reminder)'), 'RECOVERY: A']);
  expect(subjects(plain)).toEqual([
    'DOWN: A',
    'NOTICE: The channel nagged is not getting alerts',
    'RECOVERY: A',
  ]);
  expect(new Set(nagged.requests.map(({ headers }) => headers['webhook-id'])).size).toBe(5);
});

describe('a service that stays degraded', () => {
  test('by failing every other check gets one NOTICE after the threshold, and one when it is over', () => {
    const rig = shop();
    rig.feed('A', 'ux'.repeat(17));
    expect(rig.due()).toEqual([]);
    rig.feed('A', 'ux'.repeat(13));
    rig.restart();
    expect([rig.status('A'), rig.due()]).toEqual(['degraded', ['degraded A']]);
    rig.feed('A', 'u'.repeat(10));
    expect(rig.store.outbox.pending().map(({ facts }) => 'until' in facts.event)).toEqual([false, true]);
  });

  test.each([
    [{ degraded_threshold: 'off' }, {}, []],
    [{}, { degraded_threshold: false }, []],
    [{ degraded_threshold: 'off' }, { degraded_threshold: '5m' }, ['degraded A']],
    [{ degraded_threshold_minutes: 39 }, {}, ['degraded A']],
    [{ degraded_threshold: '40m' }, {}, []],
  ])('with %j, and %j on the target, makes %j due', (notifier, own, due) => {
    const rig = shop(notifier, [fake('A', own)]);
    rig.feed('A', 'd'.repeat(40));
    expect(rig.due()).toEqual(due);
  });

  test('is not reported under maintenance, and a pause closes its NOTICE', async () => {
    const rig = shop();
    await rig.call('POST /maintenance', { title: 'Work', starts_at: rig.in('0s'), duration: '1h' });
    rig.feed('A', 'd'.repeat(89));
    expect(rig.due()).toEqual([]);
    rig.feed('A', 'dd');
    await rig.call('POST /targets/A/pause');
    expect(rig.due()).toEqual(['degraded A', 'degraded A']);
  });

  test('needs a length of time or "off"', () => {
    expect(problemsOf({ notifier: { degraded_threshold: 'often' } }).join()).toMatch(
      /degraded_threshold: must be a length of time/,
    );
  });
});
