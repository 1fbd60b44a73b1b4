import { mkdirSync, readdirSync, rmSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { fileNameOf } from '@/lib/base/core/paths';
import { printableConfig } from '@/lib/data/config/printable';
import { directoryDestination } from '@/lib/routes/mirrors/directory';
import { Mirror } from '@/lib/routes/mirrors/mirror';
import { CachePool } from '@/lib/threads/web/cache/snapshot-cache';
import { mirrorSource } from '@/lib/threads/web/mirror-source';
import { configOf, filesIn, problemsOf, tempFile, tempFolder } from '../../support/files';
import { fake, Rig } from '../../support/rig';
import { standInApp } from '../../support/router';

/** A mirror in a real folder. `rig.calls` lists what is done to it, and `rig.fails` picks the calls that fail. */
function mirrored(targets = [fake('Web'), fake('Pay')], more = {}, folder = join(tempFolder(), 'site')) {
  const rig = new Rig({
    scheduler: { interval: '1m', recheck: '1m' },
    targets,
    publish: [{ type: 'directory', path: folder }],
    ...more,
  });
  const { site } = rig;
  const real = directoryDestination(folder);
  const noting = (name) => (path, file) => {
    if (rig.fails?.(path)) throw new Error('It is away.');
    rig.calls.push(`${name} ${path}`);
    return real[name](path, file);
  };
  const source = mirrorSource(site, rig.config.publish[0], {
    app: standInApp(),
    pool: new CachePool(),
    buildId: 'test',
    log: rig.log,
  });
  const restart = () =>
    (rig.mirror = new Mirror(
      source,
      { ...real, write: noting('write'), remove: noting('remove') },
      60_000,
      () => rig.now,
    ));
  restart();
  async function publish(reason = 'change') {
    rig.calls = [];
    site.configure(rig.config);
    await rig.mirror.update(reason);
    return rig.calls;
  }
  return Object.assign(rig, {
    out: folder,
    publish,
    restartMirror: restart,
    all: () => JSON.stringify(filesIn(folder)),
  });
}

const declare = (rig, title, target) =>
  rig.call('POST /incidents', { title, message: 'So.', targets: { [target]: 'down' } });

test('what another instance has written over our files is put right', async () => {
  const rig = mirrored();
  const cutOff = mirrored(undefined, {}, rig.out);
  await declare(rig, 'Cards fail', 'Pay');
  await rig.publish();
  const ours = rig.all();
  await declare(cutOff, 'All is down', 'Web');
  await cutOff.publish();
  expect(rig.all()).toContain('All is down');
  await rig.publish('timer');
  expect(rig.all()).toBe(ours);
});

test('only what a change touches is written, the index last, and a restart writes nothing', async () => {
  const rig = mirrored();
  rig.feed(['Web', 'Pay'], 'uu');
  await rig.publish();
  rig.feed(['Web', 'Pay'], 'u');
  expect(await rig.publish()).toEqual([]);
  rig.restartMirror();
  expect(await rig.publish()).toEqual([]);

  await declare(rig, 'Cards fail', 'Pay');
  const calls = await rig.publish();
  expect(calls).toEqual(
    expect.arrayContaining([
      'write service/Pay/index.html',
      'write incidents/1/index.html',
      'write feed.atom',
      'write api/v1/status.json',
    ]),
  );
  expect(calls.filter((call) => /Web|subscribe/.test(call))).toEqual([]);
  expect(calls.slice(-3)).toEqual([
    'write index.html',
    'write .statuspage-manifest.json',
    'write mirror.json',
  ]);
});

test('what is deleted or made private leaves no trace, even if the store fails half-way and we restart', async () => {
  const rig = mirrored(undefined, { page: { languages: ['de'] } });
  rig.feed(['Web', 'Pay'], 'uxxuu');
  rig.wait('40d');
  const { id } = await declare(rig, 'Embarrassing', 'Web');
  rig.fails = (path) => path === 'index.html';
  await expect(rig.publish()).rejects.toThrow('It is away.');
  expect(rig.all()).toContain('Embarrassing');

  await rig.call(`DELETE /incidents/${id}`);
  rig.configure({ targets: [fake('Web'), fake('Pay', { public: false })] });
  rig.fails = undefined;
  rig.restartMirror();
  await rig.publish();
  expect(rig.all()).not.toMatch(/Embarrassing|Pay/);
  expect(readdirSync(join(rig.out, 'de/service'))).toEqual(['Web']);
  expect(filesIn(rig.out)['de/history/2026-03/index.html']).toContain('Web');
});

test('a file that we did not write is neither replaced nor removed, and ours are readable by all', async () => {
  const rig = mirrored();
  mkdirSync(join(rig.out, 'service/Pay'), { recursive: true });
  for (const name of ['feed.atom', 'service/Pay/notes.txt']) tempFile(name, 'Mine', rig.out);
  const umask = process.umask(0o027);
  await expect(rig.publish().finally(() => process.umask(umask))).rejects.toThrow(
    'It has feed.atom, which we did not write',
  );
  expect(['index.html', 'api/v1'].map((path) => statSync(join(rig.out, path)).mode & 0o777)).toEqual([
    0o644, 0o755,
  ]);
  rig.configure({ targets: [fake('Web')] });
  await expect(rig.publish()).rejects.toThrow('feed.atom');
  expect(filesIn(rig.out)).toMatchObject({ 'feed.atom': 'Mine', 'service/Pay/notes.txt': 'Mine' });

  tempFile('.statuspage-manifest.json', '{"../outside": "1"}', rig.out);
  await expect(rig.publish()).rejects.toThrow('is damaged');
  rmSync(rig.out, { recursive: true });
  await rig.publish();
  expect(filesIn(rig.out)['feed.atom']).toContain('<feed');
});

test(
  'a calm day of 50 services in three languages costs at most 5,000 writes',
  { timeout: 600_000 },
  async () => {
    const names = Array.from({ length: 50 }, (_, index) => `S${index}`);
    const minutes = process.env.TEST_SUITE === 'interop' ? 1440 : 24;
    const rig = mirrored(
      names.map((name) => fake(name)),
      { page: { languages: ['de', 'fr'] } },
    );
    rig.feed(names, 'u');
    await rig.publish();
    const calls = [];
    for (let minute = 0; minute < minutes; minute++) {
      rig.feed(names, 'u');
      calls.push(...(await rig.publish('timer')));
    }
    expect((calls.length * 1440) / minutes).toBeLessThanOrEqual(5000);
    expect(calls.filter((call) => call === 'write index.html').length).toBe(minutes);
    // The figures of every service are renewed within a day.
    expect(new Set(calls.filter((call) => /S\d/.test(call))).size).toBeGreaterThanOrEqual(
      Math.min(minutes / 2, 50 * 10),
    );
  },
);

test('every id gets a file name of its own that stays in its folder', () => {
  const ids = [
    'Card payments',
    'a/b',
    'a_b',
    'a\\b',
    '../x',
    '.hidden',
    'x',
    'x.json',
    'x~1',
    '決済',
    '決'.repeat(200),
    `${'決'.repeat(199)}x`,
  ];
  const names = ids.map(fileNameOf);
  expect([new Set(names).size, names[0], names[9]]).toEqual([ids.length, 'Card payments', '決済']);
  expect(names.filter((name) => /^\.|[/\\]|\.json$/.test(name) || Buffer.byteLength(name) > 245)).toEqual([]);
});

const DIRECTORY = { type: 'directory', path: 'out' };
test.each([
  [
    { server: { basic_auth: { user: 'a', password: 'b' } }, publish: [DIRECTORY] },
    'cannot publish the page default, which is behind a login',
  ],
  [
    {
      server: { admin: { user: 'a', password: 'b' } },
      pages: [{ id: 'staff', public_url: '/s', access: 'login' }],
      publish: [{ ...DIRECTORY, page: 'staff' }],
    },
    'cannot publish the page staff, which is behind a login',
  ],
  [{ publish: [{ ...DIRECTORY, page: 'shop' }] }, 'no page has the id "shop"'],
  [{ publish: [DIRECTORY, DIRECTORY] }, 'is the place of another mirror'],
  [{ publish: [{ type: 'ftp' }] }, 'Use one of: directory, s3.'],
  [{ publish: [{ type: 's3', bucket: 'b' }] }, 'secret_access_key'],
  [{ storage: { backup: { directory: 'b', schedule: '0 3 1 * 1' } } }, 'but not both'],
])('the config %j is refused', (config, problem) => {
  expect(problemsOf(config).join('\n')).toContain(problem);
});

test("a store's secret and the heartbeat's path are not printed", () => {
  const publish = [{ type: 's3', bucket: 'b', access_key_id: 'id', secret_access_key: 'hunter2' }];
  expect(
    JSON.stringify(
      printableConfig(configOf({ publish, heartbeat: { url: 'https://watch.test/ping/hunter3' } })),
    ),
  ).not.toContain('hunter');
});

test('a round that fails half-way goes on where it stopped, also after a restart', async () => {
  const rig = mirrored();
  rig.fails = (path) => path === 'index.html';
  await expect(rig.publish()).rejects.toThrow('It is away.');
  rig.fails = undefined;
  rig.restartMirror();
  expect((await rig.publish()).filter((call) => !call.includes('manifest'))).toEqual([
    'write index.html',
    'write mirror.json',
  ]);
});
