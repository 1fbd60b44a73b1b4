import { chmodSync, lstatSync, readdirSync, readFileSync, statSync, symlinkSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect, test } from 'vitest';
import { loadConfig } from '@/lib/data/config/load';
import { run } from '../../support/command';
import { tempFile, tempFolder } from '../../support/files';
import { serveSwitch } from '../../support/net';

const site = await serveSwitch();
const target = (file, ...args) => run(['target', ...args, '-c', file]);

test('the first target takes one command, and its type comes from the scheme', async () => {
  const file = join(tempFolder(), 'config.yaml');
  expect(await target(file, 'add', site.url)).toMatchObject({
    code: 0,
    stdout: expect.stringMatching(/^up .*HTTP 200[^]*statuspage serve/),
  });
  await target(file, 'add', `tcp://${site.addr}`, '--name', 'Port: "${HOME}" #1', '--group', 'Inside');
  expect(loadConfig(file).targets).toMatchObject([
    { name: site.addr, type: 'http' },
    { name: 'Port: "${HOME}" #1', type: 'tcp', group: 'Inside', options: { addr: site.addr } },
  ]);
});

test('a failing check, a taken name, a bad address and a needed target change nothing', async () => {
  const text = `targets:\n  - { name: A, type: manual }\n  - { name: B, type: tcp, addr: "b.test:1", depends_on: A }\n`;
  const file = tempFile('config.yaml', text);
  const refusals = [
    ['add', 'tcp://127.0.0.1:1'],
    ['add', site.url, '--name', 'A'],
    ['add', 'gopher://a.test'],
    ['add', 'tcp://a.test'],
    ['remove', 'A'],
    ['remove', 'C'],
  ];
  expect(
    (await Promise.all(refusals.map((args) => target(file, ...args)))).map(
      ({ code, stderr }) => `${code} ${stderr}`,
    ),
  ).toEqual(
    [
      /^1 .*--force/,
      /^2 .*"A" already/,
      /^2 The address starts with gopher:.., for which there is no check/,
      /^2 Its addr: needs a port/,
      /^2 [^]*depends_on/,
      /^2 No target has the id/,
    ].map((words) => expect.stringMatching(words)),
  );
  expect([readFileSync(file, 'utf8'), readdirSync(dirname(file))]).toEqual([text, ['config.yaml']]);
  expect((await target(file, 'add', 'tcp://127.0.0.1:1', '--force')).code).toBe(0);
});

test("it keeps the file's bytes, mode and link, and needs none of its variables", async () => {
  const bytes = Buffer.from(
    '\uFEFF# Größe\r\ntargets:\r\n  - name: A # first\r\n    type: http\r\n    url: ${UNSET}\r\n',
    'utf16le',
  );
  const real = tempFile('real.yaml', bytes);
  const file = join(dirname(real), 'config.yaml');
  chmodSync(real, 0o640);
  symlinkSync(real, file);
  await target(file, 'add', site.url, '--name', 'New');
  expect(loadConfig(file, { environment: { UNSET: site.url } }).targets).toHaveLength(2);
  await target(file, 'remove', 'New');
  expect([readFileSync(real), statSync(real).mode & 0o777, lstatSync(file).isSymbolicLink()]).toEqual([
    bytes,
    0o640,
    true,
  ]);
});
