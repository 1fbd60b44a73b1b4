import { readdirSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { ROOT, run } from '../../support/command';
import { writeConfig } from '../../support/files';
import { serveHttp } from '../../support/net';

test('each package that is bundled by itself gives what its original does', () => {
  const load = createRequire(import.meta.url);
  // Node adds `__esModule` to an ES module that is required. It is none of the package's exports.
  const namesOf = (exported) => Object.keys(exported).filter((name) => name !== '__esModule');
  const shapeOf = (exported) => [typeof exported, namesOf(exported).sort()];
  for (const file of readdirSync(join(ROOT, 'dist')).filter((name) => name.endsWith('.cjs')))
    expect(shapeOf(load(join(ROOT, 'dist', file))), file).toEqual(
      shapeOf(load(file.replace('.cjs', '').replace(/-(?=i18n|xmldom)/, '/'))),
    );
});

test('the built command loads every driver that it bundles, and reaches the server with it', async () => {
  const { url, addr } = await serveHttp((_, response) => response.writeHead(418).end());
  const address = `0x${'1'.repeat(40)}`;
  const targets = [
    { type: 'domain', host: 'www.shop.test', rdap_url: url },
    { type: 'websocket', url: `ws://${addr}` },
    { type: 'http_flow', steps: [{ url }] },
    { type: 'evm', url, call: { address, function: 'isOpen()(bool)' } },
    { type: 'evm_events', url, address, event: 'Paid(uint256 amount)', message: '{{ amount }}' },
    { type: 'grpc', addr },
  ].map((target) => ({ name: target.type, ...target }));
  const { stdout } = await run(['check', '--json', '-c', writeConfig({ targets })]);
  expect(JSON.parse(stdout).map(({ reason }) => reason)).toEqual(
    targets.map(() => expect.stringMatching(/HTTP 418|does not answer in gRPC/)),
  );
});
