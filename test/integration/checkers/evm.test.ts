import { json } from 'node:stream/consumers';
import { expect, test } from 'vitest';
import { identityOf } from '@/lib/threads/worker/history-matching';
import { run } from '../../support/command';
import { check, targetOf, writeConfig } from '../../support/files';
import { serveHttp } from '../../support/net';
import { startAnvil } from '../../support/servers';

const anvil = await startAnvil('--chain-id', '137', '--timestamp', `${Math.floor(Date.now() / 1000) - 3620}`);
const post = (body) =>
  fetch(anvil.url, {
    method: 'POST',
    headers: { 'content-type': 'application/json' },
    body: JSON.stringify(body),
  });
const ask = (keys = {}) => check({ type: 'evm', url: anvil.url, ...keys });

/** The node, but for its answer to one method. */
async function answering(method, answer) {
  const { url } = await serveHttp(async (request, response) => {
    const body = await json(request);
    response.end(body.method === method ? JSON.stringify(answer) : await (await post(body)).text());
  });
  return ask({ url, max_block_age: '2h' });
}

test('a node that answers but has stalled is down until it has a new block', async () => {
  const stalled = await ask();
  expect(stalled.reason).toMatch(/has stalled: its latest, block 0, is 1 h/);
  expect(stalled.measure.value).toBeGreaterThanOrEqual(3620);
  expect(await ask({ balance: `0x${'1'.repeat(40)}` })).toMatchObject({ status: 'down', measure: undefined });
  await post({ jsonrpc: '2.0', id: 1, method: 'evm_mine', params: [Math.floor(Date.now() / 1000)] });
  expect(await ask({ chain_id: '0x89' })).toMatchObject({
    status: 'up',
    detail: expect.stringContaining('Chain 137 is at block 1'),
  });
});

test('another chain, a sync and a refusal are down, but a provider may keep eth_syncing to itself', async () => {
  expect((await ask({ chain_id: 1 })).reason).toBe('Expected chain 1, but the node is on chain 137.');
  expect(
    (await answering('eth_syncing', { result: { currentBlock: '0x10', highestBlock: '0x20' } })).reason,
  ).toBe('The node is syncing: it is at block 16 of 32.');
  expect(
    (await answering('eth_syncing', { error: { code: -32601, message: 'No such method' } })).status,
  ).toBe('up');
  expect((await answering('eth_chainId', { error: { message: 'Over quota' } })).reason).toBe(
    'The node refused eth_chainId: Over quota',
  );
  expect((await answering('eth_getBlockByNumber', { result: null })).reason).toMatch(
    /not what an EVM node gives/,
  );
});

test('an API key in the path stays secret', async () => {
  const key = '9aa3d95b3bc440fa88ea12eaa4456161';
  const echo = await serveHttp(({ url }, response) =>
    response.end(url.endsWith('/') ? 'No' : JSON.stringify({ error: `Bad key ${key}` })),
  );
  for (const path of [`/v3/${key}`, `/${key}/`]) {
    const target = { name: 'Node', type: 'evm', url: echo.url + path };
    const { stdout } = await run(['validate', '--json', '-c', writeConfig({ targets: [target] })]);
    for (const text of [(await check(target)).reason, identityOf(targetOf(target)).address, stdout])
      expect([text.includes(key), text.includes('***')]).toEqual([false, true]);
  }
});
