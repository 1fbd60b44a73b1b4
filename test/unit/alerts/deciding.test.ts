import { expect, test } from 'vitest';
import { fake, Rig } from '../../support/rig';

const smtp = { host: 'mail.test', to: ['ops@shop.test'] };
const rigWith = (notifier = {}, target = {}) =>
  new Rig({
    scheduler: { interval: '1m' },
    notifier: { smtp, down_threshold: '15m', ...notifier },
    targets: [fake('A', target)],
  });

test('DOWN is due on the first failure that finds the threshold, once, and RECOVERY when it ends', () => {
  const rig = rigWith();
  rig.feed('A', `u${'x'.repeat(15)}`);
  expect(rig.due()).toEqual([]);
  rig.feed('A', 'x');
  expect(rig.due()).toEqual(['down A']);
  rig.feed('A', `${'x'.repeat(200)}uu`);
  expect(rig.due()).toEqual(['down A', 'recovery A']);
});

test('an outage that ends before the threshold causes no mail of either kind', () => {
  const rig = rigWith();
  rig.feed('A', `u${'x'.repeat(15)}uu`);
  expect(rig.due()).toEqual([]);
});

test("a target's own threshold of zero announces on confirmation, not before", () => {
  const rig = rigWith({}, { down_threshold: '0s', public: false });
  rig.feed('A', 'uxux');
  expect(rig.due()).toEqual([]);
  rig.feed('A', 'x');
  expect(rig.due()).toEqual(['down A']);
});

test('outages less than one threshold apart add up, and those further apart do not', () => {
  const [close, apart] = [rigWith(), rigWith()];
  close.feed('A', `${'x'.repeat(14)}uxx`);
  apart.feed('A', `${'x'.repeat(14)}${'u'.repeat(15)}${'x'.repeat(14)}`);
  expect([close.due(), apart.due()]).toEqual([['down A'], []]);
});

test('time in which we were off does not count towards the threshold', () => {
  const rig = rigWith();
  rig.feed('A', 'xxx');
  rig.wait('5h');
  rig.restart();
  rig.feed('A', 'x'.repeat(12));
  expect(rig.due()).toEqual([]);
  rig.feed('A', 'x');
  expect(rig.due()).toEqual(['down A']);
});

test.each([
  ['pause', [fake('A', { paused: true })]],
  ['removal', []],
])('an announced outage that ends by %s gets a NOTICE, and an unannounced one nothing', (ending, targets) => {
  const [announced, silent] = [rigWith({ down_threshold: '0s' }), rigWith()];
  for (const rig of [announced, silent]) {
    rig.feed('A', 'xx');
    rig.configure({ targets });
    rig.restart();
  }
  expect([announced.due(), silent.due()]).toEqual([['down A', `${ending} A`], []]);
});

test('a target that stays unknown past its threshold while we run gets one NOTICE, and one when that is over', () => {
  const rig = rigWith();
  rig.feed('A', '?'.repeat(10));
  rig.wait('5h');
  rig.feed('A', '?'.repeat(15));
  expect(rig.due()).toEqual([]);
  rig.feed('A', '?'.repeat(60));
  expect(rig.due()).toEqual(['blind A']);
  rig.wait('5h');
  rig.feed('A', '??uu?u');
  const [first, second, ...more] = rig.store.outbox.pending().map(({ facts }) => facts.event);
  expect([second, more]).toEqual([{ ...first, until: rig.now - 4 * 60_000 }, []]);
});

test('while alerts are off nothing is due, and an outage that is still open is announced once they are on', () => {
  const rig = rigWith({ enabled: false, down_threshold: '0s' });
  rig.feed('A', 'xxuxx');
  rig.configure({ notifier: { smtp, down_threshold: '0s' } });
  expect(rig.due()).toEqual([]);
  rig.feed('A', 'xu');
  expect(rig.due()).toEqual(['down A', 'recovery A']);
});

test('a corrected recipient gets the DOWN that reached nobody, and what waited for the old one is dropped', () => {
  const rig = rigWith({ down_threshold: '0s' });
  rig.feed('A', 'xx');
  rig.configure({ notifier: { smtp: { ...smtp, to: 'right@shop.test' } } });
  rig.feed('A', 'u');
  expect(rig.store.outbox.pending().map(({ recipient }) => recipient)).toEqual([
    'right@shop.test',
    'right@shop.test',
  ]);
  expect(rig.log.lines).toContainEqual(expect.stringMatching(/Dropped .* ops@shop.test/));
});

test('a decision whose transaction fails leaves nothing behind, and is made again', () => {
  const rig = rigWith({ down_threshold: '0s' });
  rig.feed('A', 'x');
  rig.store.outbox.addDeliveries = () => {
    throw Object.assign(new Error('disk full'), { code: 'SQLITE_FULL' });
  };
  expect(() => rig.feed('A', 'x')).toThrow('disk full');
  expect([rig.api('results', 'A').results.length, rig.api('incidents').incidents]).toEqual([1, []]);
  rig.restart();
  rig.feed('A', 'x');
  expect(rig.due()).toEqual(['down A']);
});

test('a result that cannot be recorded is set aside and logged, and the rest of its batch goes on', () => {
  const rig = new Rig({
    notifier: { smtp, down_threshold: '0s' },
    targets: ['A', 'B', 'C'].map((id) => fake(id)),
  });
  const { addDeliveries } = rig.store.outbox;
  rig.store.outbox.addDeliveries = (alertId, ...rest) => {
    if (rig.due().length === 1 && !rig.store.outages.ongoing(rig.watched[2].key))
      throw new TypeError('A bug');
    return addDeliveries.call(rig.store.outbox, alertId, ...rest);
  };
  const { states } = rig.feed(['A', 'B', 'C'], 'xx');
  expect(rig.due()).toEqual(['down A', 'down C']);
  expect([rig.api('results', 'B').results.length, states.get(rig.watched[1].key).outage]).toEqual([1, null]);
  expect(rig.log.lines.filter((line) => / B\b/.test(line))).toEqual([
    'error: A result of B could not be recorded, and is set aside: A bug',
  ]);
});

test('with no timer set, an outage of three minutes counts as down, and one of ten is announced', () => {
  const rig = new Rig({ notifier: { smtp }, targets: [fake('A')] });
  expect(rig.config.targets[0].interval_ms).toBe(60_000);
  rig.feed('A', `uxxx${'u'.repeat(10)}`);
  expect({ due: rig.due(), minutes: rig.minutes('A').down }).toEqual({ due: [], minutes: 3 });
  rig.feed('A', `${'x'.repeat(10)}u`);
  expect(rig.due()).toEqual(['down A', 'recovery A']);
});
