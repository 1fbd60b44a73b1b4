import { json } from 'node:stream/consumers';
import { describe, expect, test } from 'vitest';
import { portableOptions, receiveOptions } from '@/checkers/portable';
import { runCheck } from '@/checkers/run';
import { identityOf } from '@/lib/threads/worker/history-matching';
import { run } from '../../support/command';
import { check, problemsOf, targetOf, writeConfig } from '../../support/files';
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

describe('with a list of URLs', async () => {
  const KEYS = ['first-key-0123456789', 'second-key-0123456789'];
  const asked = [];
  const { url: other } = await serveHttp(({ url }, response) => {
    asked.push(url);
    if (url === '/busy') response.writeHead(429).end();
    else if (url !== '/hang') response.end(JSON.stringify({ error: `Bad key ${url}` }));
  });
  const listing = (url, keys = {}) => ({ type: 'evm', url, max_block_age: '0s', ...keys });

  test('a node that hangs leaves time for the next', async () => {
    const urls = [`${other}/hang`, anvil.url, `${other}/never`, `${other}/never`];
    expect(await check(listing(urls, { timeout: '8s' }))).toMatchObject({
      status: 'up',
      detail: expect.stringMatching(/^Chain 137 .* from URL 2 \(127.0.0.1:\d+\)\. URL 1 .*: Timed out/),
    });
    expect(asked).not.toContain('/never');
  });

  test('a wrong value is down, and no other node is asked', async () => {
    const keys = { balance: `0x${'1'.repeat(40)}`, expect: '> 0' };
    expect((await check(listing([anvil.url, `${other}/never`], keys))).reason).toMatch(
      /^Expected the balance/,
    );
    expect(asked).not.toContain('/never');
  });

  test('if all fail, the reason names each, and shows no key', async () => {
    const urls = KEYS.map((key) => `${other}/v3/${key}`);
    const refusal = (number) =>
      `URL ${number} (${new URL(other).host}): The node refused eth_chainId: Bad key /***.`;
    expect(await check(listing(urls))).toMatchObject({
      status: 'down',
      reason: `Every URL failed. ${refusal(1)} ${refusal(2)}`,
    });
    expect((await check(listing([urls[0], `${other}/busy`]))).status).toBe('unknown');
    const file = writeConfig({ targets: [{ name: 'Node', ...listing(urls) }] });
    const { stdout } = await run(['validate', '--json', '-c', file]);
    expect(stdout).toContain(`${other}/***`);
    expect(stdout).not.toContain('key-0123456789');
  });

  test('a second URL does not change the address', () => {
    const addressOf = (url) => identityOf(targetOf(listing(url))).address;
    const first = `http://polygon.test/${KEYS[0]}`;
    expect(addressOf([first, 'http://other.test/polygon'])).toBe(addressOf(first));
  });

  test('a probe understands the list', async () => {
    const target = targetOf(listing([other, anvil.url]));
    const sent = JSON.parse(JSON.stringify(portableOptions(target)));
    expect((await runCheck({ ...target, ...receiveOptions('evm', sent) })).status).toBe('up');
  });

  test('each URL is validated, and a problem is reported once', () => {
    const problems = (url, keys) => problemsOf({ targets: [{ name: 'A', ...listing(url, keys) }] }).join();
    expect(problems([])).toContain('url: must have 1 to 10 URLs');
    expect(problems(undefined)).toContain('url: is required');
    expect(problems('ws://127.0.0.1')).toContain('url: must start with http');
    expect(problems([other, 'ws://127.0.0.1'])).toContain('url[1]: must start with http');
    expect(problems([other, 'https://127.0.0.1'], { tls: false })).toContain('tls: cannot be off');
    expect(problems([other, other], { expect: 1 }).match(/needs a call/g)).toHaveLength(1);
  });
});
