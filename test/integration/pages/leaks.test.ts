import fc from 'fast-check';
import { expect, test } from 'vitest';
import { V2_FILES } from '@/lib/domain/views/statuspage-v2';
import { fillPath } from '@/lib/routes/http/path-template';
import { eventsFrom } from '../../support/clients';
import { PAGES, severalPages, TARGETS } from '../../support/pages';

const IDS = Object.keys(PAGES);
const some = (items) => fc.subarray(items, { minLength: 1, maxLength: 2 });
const which = fc.nat(5);
const STEP = fc.oneof(
  {
    weight: 4,
    arbitrary: fc.record({
      do: fc.constant('fail'),
      targets: fc.subarray(TARGETS, { maxLength: 3 }),
      minutes: fc.constantFrom(2, 4, 7),
    }),
  },
  {
    weight: 2,
    arbitrary: fc.record({
      do: fc.constant('declare'),
      targets: some(TARGETS),
      pages: fc.option(some(IDS), { freq: 2 }),
    }),
  },
  {
    weight: 3,
    arbitrary: fc.record({
      do: fc.constant('update'),
      which,
      status: fc.constantFrom('identified', 'resolved'),
    }),
  },
  fc.record({ do: fc.constant('move'), which, pages: fc.option(some(IDS)) }),
  fc.record({ do: fc.constantFrom('retitle', 'merge', 'delete', 'false-alarm'), which, other: which }),
  fc.record({ do: fc.constantFrom('plan', 'retarget'), which, targets: some(TARGETS) }),
);

const showing = (targets) => IDS.filter((id) => targets.some((name) => PAGES[id].shows.includes(name)));

/** Every address that the route table has for visitors, with each of `ids`. */
function addressesOf(routes, ids) {
  return routes
    .filter(({ cached, access }) => cached && access.startsWith('visitor'))
    .flatMap(({ path }) => {
      if (!path.includes('{')) return path.includes('openapi') ? [] : path;
      const kind = /v2/.test(path)
        ? 'files'
        : /incidents/.test(path)
          ? 'incidents'
          : /maintenance/.test(path)
            ? 'windows'
            : 'targets';
      return ids[kind].map((id) => fillPath(path, () => id));
    });
}

/** Plays the steps. A word may show only where the operator chose, or was told that it would. */
async function play(steps) {
  const rig = await severalPages();
  const allowed = new Map(TARGETS.map((name) => [name, new Set(showing([name]))]));
  const [wordsOf, windows, incidents] = [new Map(), [], new Set()];
  const streams = await Promise.all(
    IDS.map((id) => eventsFrom(rig.served.url + PAGES[id].base, PAGES[id].headers)),
  );
  const plant = () => {
    const word = `Planted${allowed.size}x`;
    allowed.set(word, new Set());
    return word;
  };
  const permit = (id, pages, ...words) => {
    wordsOf.set(id, [...(wordsOf.get(id) ?? []), ...words]);
    for (const word of wordsOf.get(id)) for (const page of pages) allowed.get(word).add(page);
  };
  const expectClean = (page, text, where) =>
    expect(
      [...allowed].filter(([word, pages]) => !pages.has(page) && text.includes(word)).map(([word]) => word),
      `${page} ${where}`,
    ).toEqual([]);

  for (const step of steps) {
    const listed = rig.api('incidents', undefined, '', 'admin').incidents;
    const [incident, other] = [listed[step.which % listed.length], listed[step.other % listed.length]];
    const [path, word] = [`/incidents/${incident?.id}`, plant()];
    for (const { id } of listed) incidents.add(id);
    if (step.do === 'fail') rig.failing(step.targets, step.minutes);
    else if (step.do === 'declare') {
      const targets = Object.fromEntries(step.targets.map((name) => [name, 'down']));
      const { id } = await rig.call('POST /incidents', {
        title: word,
        message: word,
        targets,
        pages: step.pages,
      });
      permit(id, step.pages ?? showing(step.targets), word);
    } else if (step.do === 'plan' || step.do === 'retarget') {
      const body = { title: word, message: word, targets: step.targets };
      const known = step.do === 'retarget' && windows[step.which % windows.length];
      const { id } = await (known
        ? rig.call(`PATCH /maintenance/${known}`, body)
        : rig.call('POST /maintenance', { ...body, starts_at: rig.in('5m'), duration: '10m' }));
      if (!known) windows.push(id);
      for (const page of showing(step.targets)) allowed.get(word).add(page);
    } else if (!incident) continue;
    else if (step.do === 'delete') await rig.call(`DELETE ${path}`);
    else if (step.do === 'false-alarm')
      await rig.call(`PATCH ${path}`, { false_alarm: !incident.false_alarm });
    else if (step.do === 'move')
      permit(incident.id, (await rig.call(`PATCH ${path}`, { pages: step.pages })).shown_on);
    else if (step.do === 'merge') {
      const { id, shown_on } = await rig.call(`POST ${path}/merge`, { into: other.id });
      // Only what was public may spread by a merge.
      for (const each of id ? [incident, other] : [])
        permit(each.id, each.shown_on.some((page) => page === 'default' || page === 'bee') ? shown_on : []);
      if (id) permit(id, [], ...(wordsOf.get(incident.id) ?? []));
    } else {
      await (step.do === 'retitle'
        ? rig.call(`PATCH ${path}`, { title: word })
        : rig.call(`POST ${path}/updates`, { status: step.status, message: word }));
      wordsOf.set(incident.id, [...(wordsOf.get(incident.id) ?? []), word]);
      for (const page of incident.shown_on) allowed.get(word).add(page);
    }
    rig.syncMaintenance();
    await rig.arrived();
    for (const { recipients, subject, text, html } of rig.last)
      expectClean(recipients[0].split('@')[0], subject + text + html, 'mail');
    rig.mails = (rig.mails ?? 0) + rig.last.length;
  }

  rig.refresh();
  const ids = { targets: TARGETS, incidents: [...incidents], windows, files: V2_FILES };
  for (const [index, page] of IDS.slice(0, -1).entries()) {
    const absent = new Set();
    for (const path of addressesOf(rig.served.routes, ids)) {
      const { status, text } = await rig.get(page, path);
      expectClean(page, text, path);
      if (status === 404 && !path.startsWith('/brand')) absent.add(text.replace(/"generatedAt":\d+/, ''));
    }
    const unknown = await Promise.all(
      ['/service/none', '/api/v1/targets/none'].map((path) => rig.get(page, path)),
    );
    expect([...absent].sort()).toEqual(
      unknown.map(({ text }) => text.replace(/"generatedAt":\d+/, '')).sort(),
    );
    expectClean(page, JSON.stringify(streams[index].all), 'events');
    streams[index].close();
  }
  return rig.mails ?? 0;
}

test(
  'no word shows in a route, a mail or the event stream of a page that should not show it',
  { timeout: 600_000 },
  async () => {
    let mails = 0;
    const numRuns = Number(process.env.PROOF_RUNS ?? 4);
    await fc.assert(
      fc.asyncProperty(
        fc.array(STEP, { minLength: 20, maxLength: 30 }),
        async (steps) => void (mails += await play(steps)),
      ),
      { seed: 16, numRuns, endOnFailure: true },
    );
    expect(mails).toBeGreaterThan(10 * numRuns);
  },
);

test('a page answers the same, ids and counts included, whatever happens on the others', async () => {
  const answersOf = async (isBusy) => {
    const rig = await severalPages();
    const others = isBusy ? ['Berry', 'Safe'] : [];
    const declare = (name, more) =>
      rig.call('POST /incidents', { title: name, message: 'So.', targets: { [name]: 'down' }, ...more });
    const plan = (name) =>
      rig.call('POST /maintenance', {
        title: name,
        targets: [name],
        starts_at: rig.in('1h'),
        duration: '1h',
      });
    rig.failing([], 2);
    for (const name of others) await Promise.all([declare(name), plan(name)]);
    if (isBusy) await declare('Common', { pages: ['staff'] });
    rig.failing([], 2);
    rig.failing(isBusy ? ['Apple', 'Bread', 'Cellar'] : ['Apple'], 3);
    rig.failing(isBusy ? ['Bread'] : [], 3);
    const [declared, window] = [await declare('Common'), await plan('Apple')];
    rig.failing(isBusy ? ['Bread'] : []);
    const ids = {
      targets: TARGETS,
      incidents: [declared.id - 1, declared.id],
      windows: [window.id],
      files: V2_FILES,
    };
    const paths = addressesOf(rig.served.routes, ids);
    return Object.fromEntries(
      await Promise.all(paths.map(async (path) => [path, (await rig.get('default', path)).text])),
    );
  };
  const [calm, busy] = [await answersOf(false), await answersOf(true)];
  expect(JSON.parse(calm['/api/v1/incidents']).incidents.map(({ title }) => title)).toEqual([
    'Common',
    'Apple outage',
  ]);
  for (const [path, text] of Object.entries(calm)) expect(busy[path], path).toBe(text);
});
