// Reads the pages as a visitor would, for invariants 1 and 2.
import { checkAgreement } from './agreement';
import { demand, PRIVACY } from './fault';

/** Checks the pages' lists of incidents and windows, which is quick enough to follow every action. */
export async function look(world, pages) {
  const { visitor, audiences, truth } = world;
  for (const page of pages) {
    const { incidents } = await visitor.json(page, '/api/v1/incidents', 'limit=100');
    const windows =
      truth.windows.length > 0 && (await visitor.json(page, '/api/v1/maintenance', 'limit=100'));
    const text = JSON.stringify([incidents, windows]);
    audiences.checkPage(page, 'the lists', text);
    // Or hiding everything would pass.
    for (const [, word] of world.expected.filter(([where]) => where === page))
      demand(text.includes(word), PRIVACY, () => `${word} was meant for ${page.id}, but is not there.`);
    await checkAgreement(world, page, incidents);
  }
  world.expected = [];
}

/** Checks every route of the page with every id that there has been, its report, and its mirror. */
export async function crawl(world, page) {
  const { visitor, truth, audiences, setup, rig, seen } = world;
  const addresses = visitor.addresses({
    targets: [...setup.byId.keys()],
    incidents: truth.incidents.map(({ id }) => id),
    maintenance: truth.windows.map(({ id }) => id),
  });
  for (const address of addresses)
    audiences.checkPage(page, address.url, (await visitor.fetch(page, address)) ?? '');
  const report = await rig.handle(
    'GET',
    '/api/v1/report',
    `from=${world.firstDay}&page=${page.id}&format=html`,
  );
  audiences.checkPage(page, 'the report', String(report.variants.identity.body));
  seen.add(`a crawl of a ${page.access} page`);
  if (page.access !== 'public') return;
  for (const [path, text] of await visitor.mirror(page))
    audiences.checkPage(page, `the mirror's ${path}`, `${path} ${text}`);
}
