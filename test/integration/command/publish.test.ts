import { expect, test } from 'vitest';
import { ADMIN, run, serve } from '../../support/command';
import { tempFile, writeConfig } from '../../support/files';
import { Rig } from '../../support/rig';

const app = await serve({
  server: { admin: ADMIN },
  targets: [
    { name: 'Shop', type: 'manual' },
    { name: 'Vault', type: 'manual', public: false },
  ],
});

async function command(...args) {
  const { code, stdout, stderr } = await run([...args, '--url', app.url], {
    env: { STATUSPAGE_TOKEN: ADMIN.token },
  });
  return `${code} ${stdout}${stderr}`.trim();
}

test('"incident publish" prints what becomes visible, and "correct" moves and deletes an update', async () => {
  const visible = async () => (await app.text('/api/v1/incidents/1')).match(/Secret \w+/g) ?? [];
  await app.call('POST /incidents', {
    title: 'Secret title',
    message: 'Secret one',
    targets: { Vault: 'down' },
  });
  const impact = ['--down', 'Vault', '--down', 'Shop'];
  expect(await command('incident', 'update', '1', ...impact, '-m', 'Orders fail.')).toContain(
    'incident publish 1',
  );
  expect(await command('incident', 'publish', '1', '--dry-run')).toMatch(
    /^0 The title[^]*Secret title[^]*Secret one[^]*dry run/,
  );
  expect(await visible()).toEqual([]);
  expect(await command('incident', 'publish', '1', '--title')).toMatch(/Published. Nobody was mailed.$/);
  await expect.poll(visible).toEqual(['Secret title']);

  expect(await command('incident', 'correct', '1', '1', '--at', '2040-01-01T00:00:00Z')).toMatch(
    /^2 .*future/,
  );
  expect(await command('incident', 'correct', '1', '1', '--delete')).toMatch(/^0 /);
  expect(await command('incident', 'publish', '1')).toBe(
    '0 There is no draft, and no hidden text to publish.',
  );
});

test('"maintenance publish" shows the words of a window that has gained a public service', async () => {
  const work = {
    title: 'Secret work',
    targets: ['Vault'],
    starts_at: '2040-01-01T00:00:00Z',
    duration: '1h',
  };
  await app.call('POST /maintenance', work);
  await app.call('PATCH /maintenance/1', { targets: ['Vault', 'Shop'] });
  expect(await app.text('/api/v1/maintenance/1')).not.toContain('Secret');
  expect(await command('maintenance', 'publish', '1')).toMatch(/^0 [^]*Secret work[^]*Published/);
  await expect.poll(() => app.text('/api/v1/maintenance/1')).toContain('Secret work');
});

test("imported subscribers are for the page as it is, and the import needs none of the server's other secrets", async () => {
  const rig = new Rig({ targets: [] });
  const server = { basic_auth: { user: 'guest', password: 'sesame' }, admin: { token: '${UNSET_TOKEN}' } };
  const file = writeConfig({ server, targets: [] }, rig.folder);
  const list = tempFile('list.csv', 'email\nann@home.test\n');
  expect(await run(['subscribers', 'import', list, '-c', file])).toMatchObject({ code: 0 });
  expect(rig.store.subscribers.list('', 1)).toMatchObject([{ email: 'ann@home.test', access: 'basic_auth' }]);
});
