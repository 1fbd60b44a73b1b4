// Whether crawlers can keep anyone from the login, or from an open incident.
import { setTimeout as pause } from 'node:timers/promises';
import { msFor, show } from './figures';
import { seed } from './history';
import { serve, writeConfig } from './processes';
import { Targets } from './targets';

const CRAWLERS = 250;
const TRIES = 15;
const OLD_INCIDENTS = 3000;
const ADMIN = { token: 'bench', user: 'admin', password: 'a password for the bench' };

async function statusOf(url: string): Promise<number> {
  const response = await fetch(url);
  await response.arrayBuffer();
  return response.status;
}

/** Asks for each of `wanted` again and again, while crawlers ask for `crawled`. */
async function during(url: string, crawled: () => string, wanted: Record<string, string>): Promise<void> {
  let isOver = false;
  const crawlers = Array.from({ length: CRAWLERS }, async () => {
    // One that is refused comes back soon.
    while (!isOver) if ((await statusOf(url + crawled())) === 503) await pause(200);
  });
  await pause(1000);
  await Promise.all(
    Object.entries(wanted).map(async ([name, path]) => {
      const statuses: number[] = [];
      const tries = Array.from({ length: TRIES }, async (_, index) => {
        await pause(index * 300);
        return msFor(async () => statuses.push(await statusOf(url + path)));
      });
      const longestMs = Math.max(...(await Promise.all(tries)));
      show(`  ${name}: refused, of ${TRIES}`, statuses.filter((status) => status !== 200).length, '');
      show(`  ${name}: longest wait`, longestMs, 'ms');
    }),
  );
  isOver = true;
  await Promise.all(crawlers);
}

export async function crawl(folder: string): Promise<void> {
  const targets = await Targets.overHttp();
  const file = writeConfig(folder, 'crawl', {
    server: { admin: ADMIN },
    scheduler: { interval: '5s' },
    targets: targets.list(50, 50),
  });
  seed(file, 1826);
  const ours = serve(file);
  const url = await ours.url();
  const declared = await fetch(`${url}/api/v1/incidents`, {
    method: 'POST',
    headers: { authorization: `Bearer ${ADMIN.token}` },
    body: JSON.stringify({ title: 'Slow', message: 'We are on it.', targets: { t0: 'degraded' } }),
  });
  const { id } = (await declared.json()) as { id: number };
  const wanted = {
    'The login': '/admin/login',
    'The open incident': `/incidents/${id}`,
    'The home page': '/',
  };
  let visits = 0;
  console.log('  On old incidents');
  await during(url, () => `/incidents/${1 + (visits++ % OLD_INCIDENTS)}`, wanted);
  console.log('  On the login');
  await during(url, () => '/admin/login', wanted);
  await ours.stop();
}
