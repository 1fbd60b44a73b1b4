// 50 pages of 20 services each, beside one page of 20 with the same 1,000 targets being checked.
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as pause } from 'node:timers/promises';
import { bareCopyOf, compare, wrk } from './crowd';
import { show } from './figures';
import { seed } from './history';
import { serve, writeConfig } from './processes';
import { Targets } from './targets';

const PAGES = 50;
const SERVICES = 20;
const IDLE_MS = 60_000;
const ROUNDS = 11;
const RANDOM_PAGE = `request = function() return wrk.format(nil, "/p" .. math.random(1, ${PAGES - 1})) end`;

export async function pages(folder: string): Promise<void> {
  const targets = (await Targets.overHttps(folder)).list(PAGES * SERVICES, Infinity);
  const [page, ...others] = Array.from({ length: PAGES }, (_, index) => ({
    show: { targets: Array.from({ length: SERVICES }, (__, place) => `t${index * SERVICES + place}`) },
  }));
  const further = others.map((each, index) => ({
    ...each,
    id: `p${index + 1}`,
    public_url: `/p${index + 1}`,
  }));
  const files = [[], further].map((list) =>
    writeConfig(folder, `pages-${list.length}`, {
      scheduler: { interval: '60s' },
      page,
      pages: list,
      targets,
    }),
  );
  for (const file of files) seed(file, 90);
  const [one, many] = files.map((file) => serve(file));
  if (!one || !many) return;
  const url = await many.url();
  for (const path of ['', ...further.map(({ public_url }) => public_url)])
    for (const address of [url + path, await one.url()]) await (await fetch(address)).text();
  await pause(IDLE_MS);
  show('Resident memory, 60 s after a visit to each', many.residentMb(), 'MB', [
    'one page',
    one.residentMb(),
  ]);
  // Each is measured while the other's checks go on too.
  const own = `${url}/p1`;
  const reference = await one.url();
  const rates = { own: 0, reference: 0 };
  for (const each of [own, reference]) await wrk(each, 2);
  for (let round = 0; round < ROUNDS; round++) {
    rates.own += (await wrk(own, 2)).rate / ROUNDS;
    rates.reference += (await wrk(reference, 2)).rate / ROUNDS;
  }
  show('Requests for one of the pages', rates.own, '/s', ['the only page', rates.reference]);
  await one.stop();

  const script = join(folder, 'pages.lua');
  writeFileSync(script, RANDOM_PAGE);
  const bare = await bareCopyOf(`${url}/p1`);
  for (const each of [url, await bare.url()]) await wrk(each, 2, '-s', script);
  const errors =
    (await compare('Requests for one page', `${url}/p1`, bare)) +
    (await compare('Requests for a random page each', url, bare, '-s', script));
  show('Errors', errors, '');
  await Promise.all([many.stop(), bare.stop()]);
}
