import { expect, test } from 'vitest';
import { SnapshotCache } from '@/lib/threads/web/cache/snapshot-cache';

const page = (key, more = {}) => ({ key, priority: 'normal', immutable: false, ...more });

function cacheOver(bytes = 100) {
  const world = { now: 0, statuses: 'up', results: 1, renders: [], rendering: 0, mostRendering: 0 };
  const cache = new SnapshotCache(
    {
      version: () => ({ statuses: world.statuses, results: world.results }),
      async render({ key }) {
        world.renders.push(key);
        const shows = `${world.statuses} ${world.results}`;
        world.mostRendering = Math.max(world.mostRendering, ++world.rendering);
        await new Promise(setImmediate);
        world.rendering--;
        return { shows };
      },
      finish: async ({ shows }) => ({ status: 200, shows, bytes }),
    },
    () => world.now,
  );
  return Object.assign(world, { cache, get: async (key, more) => (await cache.get(page(key, more))).shows });
}

test('a crowd shares one render, and renders run one at a time', async () => {
  const world = cacheOver();
  await Promise.all(Array.from({ length: 1000 }, (_, index) => world.get(`/${index % 3}`)));
  expect([world.renders, world.mostRendering]).toEqual([['/0', '/1', '/2'], 1]);
});

test('nothing is rendered again until the data changed or aged', async () => {
  const world = cacheOver();
  await world.get('/');
  world.now = 9000;
  await world.get('/');
  expect(world.renders).toHaveLength(1);
  world.results = 2;
  world.now = 9500;
  expect(await world.get('/')).toBe('up 2');
  world.now = 60_000;
  await world.get('/');
  expect(world.renders).toHaveLength(3);
});

test('new results are rendered in the background, at most once a second', async () => {
  const world = cacheOver();
  await world.get('/');
  Object.assign(world, { results: 2, now: 900 });
  await world.get('/');
  expect(world.renders).toHaveLength(1);
  world.now = 1200;
  expect(await world.get('/')).toBe('up 1');
  await expect.poll(() => world.get('/')).toBe('up 2');
});

test('once any response has shown a new status, no other shows the old one', async () => {
  const world = cacheOver();
  await world.get('/');
  world.statuses = 'down';
  expect([await world.get('/api'), await world.get('/')]).toEqual(['down 1', 'down 1']);
  Object.assign(world, { statuses: 'up', now: 200 });
  expect(await world.get('/')).toBe('up 1');
});

test('memory is bounded: old entries make room', async () => {
  const world = cacheOver(2 ** 20);
  for (let index = 0; index < 40; index++) await world.get(`/${index}`);
  await world.get('/39');
  await world.get('/0');
  expect(world.renders.slice(40)).toEqual(['/0']);
});

test('a flood of different requests is refused past a limit, and the home page goes first', async () => {
  const world = cacheOver();
  const flood = Promise.allSettled(Array.from({ length: 500 }, (_, index) => world.get(`/${index}`)));
  await world.get('/', { priority: 'urgent' });
  expect(world.renders.indexOf('/')).toBe(1);
  expect((await flood).filter(({ status }) => status === 'rejected')).toHaveLength(299);
});
