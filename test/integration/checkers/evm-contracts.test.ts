import { json } from 'node:stream/consumers';
import { describe, expect, test, vi } from 'vitest';
import { runCheck } from '@/checkers/run';
import { PAID, PAYER, startChain } from '../../support/chain';
import { serve, serveFile } from '../../support/command';
import { check, problemsOf, until, targetOf } from '../../support/files';
import { serveHttp } from '../../support/net';
import { Rig } from '../../support/rig';
import { startVendor } from '../../support/vendors';

describe('evm', async () => {
  const { url, address, pay } = await startChain();
  const HUGE = 2n ** 200n + 1n;
  await pay(HUGE);
  const ask = (signature, args, wanted) =>
    check({ type: 'evm', url, call: { address, function: signature, args }, expect: wanted });

  test('a call is compared exactly, at any size', async () => {
    const paidBy = async (wanted) => (await ask('paidBy(address) returns (uint256)', [PAYER], wanted)).reason;
    expect([await paidBy(`${HUGE}`), await paidBy(`> ${HUGE - 1n}`), await paidBy(`${HUGE - 1n}`)]).toEqual([
      null,
      null,
      `Expected paidBy() to be "${HUGE - 1n}", but it is ${HUGE}.`,
    ]);
    expect((await ask('function isOpen() external view returns (bool);', [], true)).detail).toBe(
      'Read isOpen(): true',
    );
    expect((await ask('sum(uint8[])(uint256)', [[1, 255]], 256)).status).toBe('up');
  });

  test('a revert, and an address without a contract, are down', async () => {
    expect((await ask('sum(uint8[])(uint256)', [[]])).reason).toContain('Nothing to add');
    expect(
      (await check({ type: 'evm', url, call: { address: PAYER, function: 'isOpen()(bool)' } })).reason,
    ).toContain('returned nothing');
  });

  test('a balance is in wei', async () => {
    const statusAt = async (wanted) =>
      (await check({ type: 'evm', url, balance: PAYER, expect: wanted })).status;
    expect([await statusAt('> 9999e18'), await statusAt('>= 10000e18')]).toEqual(['up', 'down']);
  });

  test('degraded_unless compares the same value, and needs one', async () => {
    expect(await check({ type: 'evm', url, balance: PAYER, degraded_unless: '>= 10000e18' })).toMatchObject({
      status: 'degraded',
      reason: expect.stringContaining('to be ">= 10000e18" (degraded_unless), but it is 9999'),
    });
    expect(problemsOf({ targets: [{ name: 'A', type: 'evm', url, degraded_unless: 1 }] }).join()).toContain(
      'degraded_unless: needs a call or a balance',
    );
  });

  test('a wrong signature or argument is a config error', () => {
    const problems = (signature, args) =>
      problemsOf({
        targets: [{ name: 'A', type: 'evm', url, call: { address, function: signature, args } }],
      }).join();
    expect(problems('isOpen()', [])).toContain('must say what it returns');
    expect(problems('paidBy(address)(uint256)', [])).toContain('must have 1 value');
    expect(problems('sum(uint8[])(uint256)', [[256]])).toContain('has a value that is no uint8');
  });
});

describe('evm_events', () => {
  const targetOn = ({ url, address }, keys) => ({
    name: 'Till',
    type: 'evm_events',
    url,
    address,
    event: PAID,
    confirmations: 2,
    message: '{{ note }}',
    ...keys,
  });

  async function watching(keys = {}) {
    const [chain, vendor] = [await startChain(), await startVendor('webhook')];
    const rig = new Rig({
      notifier: { channels: [vendor.channel], group_interval: '1s' },
      targets: [targetOn(chain, keys)],
    });
    vendor.now = () => rig.now;
    const look = () =>
      runCheck({ ...rig.watched[0].target, cursor: rig.store.targets.get(rig.watched[0].key).cursor });
    const store = async ({ at, ...result }) => (
      rig.feed('Till', 'u', '1m', result),
      await rig.sender.deliver(),
      result
    );
    const poll = async () => store(await look());
    const told = () =>
      vendor.requests.flatMap(({ body }) => body.data.targets.flatMap(({ event }) => event?.text ?? []));
    return { chain, vendor, rig, look, store, poll, told };
  }

  test('each match is told once it is confirmed, and only once through restarts and checks that were lost or overlap', async () => {
    const { chain, rig, look, store, poll, told } = await watching({
      where: { amount: '>= 1e18', payer: PAYER },
    });
    await poll();
    await chain.pay(10n ** 18n, 'first');
    await chain.pay(10n ** 18n - 1n, 'too small');
    await poll();
    expect(told()).toEqual([]);
    await chain.mine(2);
    await look();
    rig.restart();
    const earlier = await look();
    await chain.pay(10n ** 19n, 'twins', 2);
    await chain.mine(2);
    const later = await look();
    for (const result of [earlier, later]) await store(result);
    expect(told()).toEqual(['first']);
    rig.restart();
    await poll();
    await poll();
    expect(told()).toEqual(['first', 'twins', 'twins']);
  });

  test('a reorganisation deeper than its confirmations neither repeats a match nor hides one', async () => {
    const { chain, poll, told } = await watching();
    await poll();
    const fork = await chain.rpc('evm_snapshot');
    await chain.pay(1, 'in both', 11);
    await chain.mine(5);
    await poll();
    await chain.rpc('evm_revert', fork);
    await chain.mine(1);
    await chain.pay(1, 'in both', 11);
    await chain.pay(2, 'only in the new chain');
    await poll();
    await chain.mine(6);
    await poll();
    expect(told()).toEqual([
      expect.stringMatching(/^11 matches in blocks 2 to 2\. The first: in both$/),
      'only in the new chain',
    ]);
  });

  test('with several nodes, one that lags, stalls, fails or is on another chain neither skips nor repeats a match', async () => {
    const chain = await startChain();
    /** A node that knows the chain only up to `head`. */
    async function startNode() {
      const node = await serveHttp(async (request, response) => {
        const { method, params } = await json(request);
        if (node.isOff) return response.writeHead(503).end();
        if (node.head && params[0] === 'latest') params[0] = node.head;
        if (node.head && params[0]?.toBlock > Number(node.head)) params[0].toBlock = node.head;
        const result = (method === 'eth_chainId' && node.chainId) || (await chain.rpc(method, ...params));
        response.end(JSON.stringify({ result }));
      });
      return node;
    }
    const first = await startNode();
    const second = await startNode();
    const target = targetOf(targetOn({ ...chain, url: [first.url, second.url] }, { confirmations: 0 }));
    let cursor = null;
    async function poll() {
      const result = await runCheck({ ...target, cursor });
      cursor = result.cursor ?? cursor;
      return result.reason ?? result.findings.map(({ text }) => text);
    }
    await poll();

    second.head = await chain.rpc('eth_blockNumber');
    await chain.pay(1, 'one');
    expect(await poll()).toEqual(['one']);
    first.isOff = true;
    await chain.pay(1, 'two');
    expect(await poll()).toEqual([]);
    second.head = undefined;
    expect(await poll()).toEqual(['two']);

    Object.assign(first, { isOff: false, head: await chain.rpc('eth_blockNumber') });
    await chain.pay(1, 'three');
    expect(await poll()).toEqual(['three']);

    first.isOff = true;
    second.chainId = '0x5';
    await chain.pay(1, 'four');
    expect(await poll()).toContain('which we read before, but the node is on chain 5');
    Object.assign(first, { isOff: false, head: undefined });
    expect(await poll()).toEqual(['four']);
    expect(await poll()).toEqual([]);
  });

  test('a range that the node refuses is halved, from from_block on', async () => {
    const { chain, poll, told } = await watching({ from_block: 3 });
    for (const note of ['too early', 'a', 'b', 'c']) await chain.pay(1, note).then(() => chain.mine(13));
    chain.maxRange = 10;
    expect([(await poll()).detail, told()]).toEqual(['Read up to block 55: 3 new matches', ['a', 'b', 'c']]);
    chain.maxRange = 0;
    await chain.mine(1);
    expect((await poll()).reason).toBe('The node refused eth_getLogs: The range is too wide');
  });

  /** A gateway before the node. `answer` may take a request for logs itself, and then returns true. */
  async function behindGateway(answer) {
    const chain = await startChain();
    const ranges = [];
    const gateway = await serveHttp(async (request, response) => {
      const body = (await request.toArray()).join('');
      const { method, params } = JSON.parse(body);
      if (method === 'eth_getLogs') ranges.push(params[0].toBlock - params[0].fromBlock + 1);
      if (method === 'eth_getLogs' && answer(ranges.at(-1), response)) return;
      const headers = { 'content-type': 'application/json' };
      response.end(await (await fetch(chain.url, { method: 'POST', headers, body })).text());
    });
    await chain.pay(1, 'found').then(() => chain.mine(60));
    const target = targetOf(targetOn({ ...chain, url: gateway.url }, { from_block: 1, timeout: '1500ms' }));
    return { target, ranges };
  }

  test.each([
    ['times out', () => true],
    ['gives 504', (response) => response.writeHead(504).end()],
  ])('a range on which the node %s is halved, and the narrower one is remembered', async (_, fail) => {
    const { target, ranges } = await behindGateway((range, response) => range > 16 && fail(response));
    const texts = [];
    let result = {};
    for (let checks = 0; checks < 20 && !/Read up to block 60/.test(result.detail); checks++) {
      result = await runCheck({ ...target, cursor: result.cursor });
      texts.push(...result.findings.map(({ text }) => text));
    }
    expect(texts).toEqual(['found']);
    expect(ranges.slice(0, 3)).toEqual([60, 30, 15]);
    expect(Math.max(...ranges.slice(2))).toBe(15);
  });

  test.each([
    ['HTTP 429', 429, ''],
    ['an error', 200, '{"error": {"code": -32005, "message": "project ID request rate exceeded"}}'],
  ])('a rate limit as %s is no data, and is waited out', async (_, status, body) => {
    const { target, ranges } = await behindGateway((__, response) =>
      response.writeHead(status, { 'retry-after': 60 }).end(body),
    );
    for (let checks = 0; checks < 2; checks++)
      expect(await runCheck(target)).toMatchObject({
        status: 'unknown',
        reason: expect.stringContaining('so we wait'),
      });
    expect(ranges).toHaveLength(1);
  });

  test('silence is down, and an event with the wrong indexed arguments is no data that skips nothing', async () => {
    const { chain, rig, look, poll, told } = await watching({ max_silence: '1h', message: undefined });
    await poll();
    const clock = vi.spyOn(Date, 'now').mockReturnValue(Date.now() + 7_200_000);
    expect((await look().finally(() => clock.mockRestore())).reason).toMatch(/^Nothing has matched for 2 h/);
    await chain.pay(5, 'tip').then(() => chain.mine(2));
    rig.configure({ targets: [targetOn(chain, { event: PAID.replace('indexed ', '') })] });
    expect(await poll()).toMatchObject({
      status: 'unknown',
      reason: expect.stringContaining('does not fit the event'),
    });
    rig.configure({ targets: [targetOn(chain, { message: undefined })] });
    await poll();
    expect(told()).toEqual([`Paid(payer: ${PAYER.toLowerCase()}, amount: 5, note: tip)`]);
  });

  test('the running service mails a match, and goes on after a kill from where it was', async () => {
    const [chain, vendor] = [await startChain(), await startVendor('email')];
    const targets = [
      targetOn(chain, {
        from_block: 0,
        confirmations: 0,
        interval: '1s',
        message: '{{ note }} for {{ amount }}',
      }),
    ];
    await chain.pay(5, '<b>Tea</b>');
    const first = await serve({ notifier: { smtp: vendor.smtp, channels: [vendor.channel] }, targets });
    await until(() => vendor.texts.length > 0 && /sent|delivered/i.test(first.stderr));
    await first.stop('SIGKILL');
    await chain.pay(7, 'Cake');
    await serveFile(first.file);
    await until(() => vendor.texts.join().includes('Cake'));
    expect(vendor.texts).toEqual([
      expect.stringMatching(/NOTICE: Till saw a contract event[^]*Event: <b>Tea<\/b> for 5\nBlock: 2\n/),
      expect.stringContaining('Cake for 7'),
    ]);
  });

  test('an unknown argument in where or in the message is a config error', () => {
    const problems = problemsOf({
      targets: [
        targetOn(
          { url: 'http://127.0.0.1:1', address: PAYER },
          { where: { value: 1 }, message: '{{ from }}' },
        ),
      ],
    });
    expect(problems.join('\n')).toMatch(
      /uses "from", which it is not given[^]*names "value", which is no argument/,
    );
  });
});
