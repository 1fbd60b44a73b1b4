// Groups, and values that are shown on the page.
import { describe, expect, test } from 'vitest';
import { configOf, problemsOf } from '../../support/files';
import { fake, Rig } from '../../support/rig';

describe('a group', () => {
  const targets = [
    fake('Web', { group: 'Shop' }),
    fake('Pay', { group: 'Shop' }),
    fake('Jobs', { group: 'constructor' }),
  ];
  const page = {
    languages: ['de'],
    groups: {
      Shop: {
        folded: true,
        description: 'What you buy from',
        translations: { de: { description: 'Der Laden' } },
      },
    },
  };

  test('has the worst status and the worst days of its services, and its settings', () => {
    const rig = new Rig({ page, targets, scheduler: { interval: '1d' } });
    rig.feed(['Web', 'Jobs'], 'u', '0s');
    rig.feed('Pay', 'xxu', '10m');
    rig.wait('1d');
    rig.feed(['Pay', 'Jobs'], 'u', '0s');
    rig.feed('Web', 'dd');
    expect(rig.home().groups).toMatchObject([
      {
        name: 'Shop',
        status: 'degraded',
        isFolded: true,
        description: 'What you buy from',
        days: `${'-'.repeat(88)}od`,
      },
      { name: 'constructor', status: 'up', isFolded: false, description: null },
    ]);
    const german = rig.site.pages((pages) => pages.home(), { language: 'de', isChosen: true });
    expect(german.groups[0].description).toBe('Der Laden');
  });

  test('that no target is in gets a warning', () => {
    const { warnings } = configOf({ page: { groups: { Shpo: { folded: true } } }, targets });
    expect(warnings.join()).toContain('page.groups.Shpo: no target that this page shows is in this group.');
  });
});

describe('show_value', () => {
  const orders = (more = {}) => ({
    name: 'Orders',
    type: 'postgres',
    dsn: 'postgres://db.test/shop',
    query: 'SELECT 2',
    ...more,
  });
  const SHOWN = { show_value: { label: 'Orders per minute', unit: 'orders' } };
  const found = (value) => ({ measure: { value, unit: '' }, detail: 'The secret query returned it' });

  test('puts the value and its chart on the page and in the API, and nothing else of the check', () => {
    const rig = new Rig({ targets: [orders(SHOWN)] });
    for (const value of [10, 20, 60]) rig.feed('Orders', 'u', '1m', found(value));
    const shown = { label: 'Orders per minute', unit: 'orders', value: 60 };
    const points = [{ avg: 30, min: 10, max: 60 }];
    const view = rig.page((pages) => pages.service('Orders'));
    expect(view).toMatchObject({ service: { shownValue: shown }, values: { points } });
    expect(rig.home().groups[0].services[0].shownValue).toEqual(shown);
    expect(rig.api('target', 'Orders').shown_value).toEqual(shown);
    expect(rig.api('values', 'Orders', 'range=7d').points).toMatchObject(points);
    expect(JSON.stringify([view, rig.api('target', 'Orders'), rig.api('results', 'Orders')])).not.toMatch(
      /secret|SELECT|db\.test/,
    );
  });

  test('has no current value once the last one is stale, or a check found none', () => {
    const rig = new Rig({ targets: [orders(SHOWN)] });
    rig.feed('Orders', 'u', '5m', found(10));
    expect(rig.api('target', 'Orders').shown_value.value).toBeNull();
    rig.feed('Orders', 'u', '1m', found(10));
    rig.feed('Orders', 'x');
    expect(rig.api('target', 'Orders').shown_value.value).toBeNull();
  });

  test('publishes no value from before it was set, and none after it is removed', () => {
    const rig = new Rig({ targets: [orders()] });
    const all = () =>
      JSON.stringify([
        rig.home(),
        rig.api('target', 'Orders'),
        ...['24h', '7d'].map((range) => rig.api('values', 'Orders', `range=${range}`)),
      ]);
    rig.feed('Orders', 'uu', '1m', found(424_242.5));
    rig.configure({ targets: [orders(SHOWN)] });
    expect(all()).not.toContain('424242.5');
    rig.feed('Orders', 'u', '1m', found(717_171.5));
    expect(all()).not.toContain('424242.5');
    expect(all()).toContain('717171.5');
    rig.configure({ targets: [orders()] });
    expect(all()).not.toContain('717171.5');
  });

  test('publishes no earlier value when the clock steps back, and keeps its values when dates are put right', () => {
    const rig = new Rig({ targets: [orders()] });
    rig.feed('Orders', 'u'.repeat(30), '1m', found(777));
    rig.configure({ targets: [orders(SHOWN)] });
    rig.feed('Orders', 'u', '1m', found(1));
    rig.now -= 20 * 60_000;
    rig.feed('Orders', 'u'.repeat(25), '1m', found(1));
    const highest = (range) =>
      Math.max(...rig.api('values', 'Orders', `range=${range}`).points.map(({ max }) => max));
    expect(highest('24h')).toBe(1);

    const from = rig.now;
    rig.wait('10d');
    rig.feed('Orders', 'u', '1m', found(5));
    rig.store.write(() => rig.store.clock.redate({ from, to: rig.now + 1 }, -10 * 86_400_000));
    rig.now -= 10 * 86_400_000;
    expect(highest('7d')).toBe(5);
  });

  test('is refused on a check that finds no number', () => {
    const targets = [{ name: 'Web', type: 'http', url: 'http://web.test/', ...SHOWN }];
    expect(problemsOf({ targets }).join()).toContain(
      'show_value: needs a check that finds a number, and this http target finds none. Set value',
    );
  });

  test('keeps its history after the single results are deleted', () => {
    const rig = new Rig({ scheduler: { retention: '1d' }, targets: [orders(SHOWN)] });
    rig.feed('Orders', 'uu', '1m', found(7));
    rig.wait('20d');
    expect([
      ...rig.store.purge.steps({ results: rig.now - 86_400_000, history: 0, queuedMails: 0 }),
    ]).toContain(1);
    expect(rig.api('values', 'Orders', 'range=30d').points).toMatchObject([{ avg: 7 }]);
  });
});
