import { expect, test } from 'vitest';
import { checkers } from '@/checkers/registry';
import { trustedPair } from '../../support/certificates';
import { check, problemsOf, targetOf } from '../../support/files';
import { serveHttp } from '../../support/net';

const pair = await trustedPair();
const BODIES = {
  '/': JSON.stringify({ waiting: 12, price: '0.5', word: 'many', sizes: [1, 2], one: [3], none: null }),
  '/html': '<p>12</p>',
  '/deep': `{"waiting": 12, "deep": ${'['.repeat(70)}${']'.repeat(70)}}`,
  '/large': JSON.stringify({ waiting: 12, filler: 'x'.repeat(2 ** 20) }),
};
const server = await serveHttp(({ url }, response) => response.end(BODIES[url]), pair.pem);
const tls = { ca_file: pair.ca_file };
const ask = (keys, path = '/') => check({ type: 'http', url: server.url + path, tls, ...keys });

test("the number at value replaces the certificate's days", async () => {
  expect((await ask({})).measure.unit).toBe('days');
  expect(await ask({ value: '$.waiting' })).toMatchObject({ status: 'up', measure: { value: 12, unit: '' } });
  expect((await ask({ value: 'price' })).measure.value).toBe(0.5);
});

test.each([{ expect_json: { waiting: '< 10' } }, { expect_status: 204 }, { reject_body: 'many' }])(
  'the value is also found when %j fails',
  async (keys) => {
    expect(await ask({ value: 'waiting', ...keys })).toMatchObject({
      status: 'down',
      measure: { value: 12 },
    });
  },
);

test.each([
  ['word', '/'],
  ['sizes[*]', '/'],
  ['one', '/'],
  ['none', '/'],
  ['gone', '/'],
  ['waiting', '/html'],
  ['waiting', '/deep'],
  ['waiting', '/large'],
])('%s at %s is no single number, so the target is up without a value', async (value, path) => {
  expect(await ask({ value }, path)).toMatchObject({ status: 'up', measure: undefined });
});

test('a certificate that fails the check does not put its days in place of the value', async () => {
  expect(await ask({ value: 'waiting', cert_down: '3000d' })).toMatchObject({
    reason: expect.stringContaining('less than cert_down'),
    measure: undefined,
  });
});

test('value needs a valid path and a body, and is not for a step of a flow', () => {
  const problems = (keys) => problemsOf({ targets: [{ name: 'A', type: 'http', ...keys }] }).join();
  const { url } = server;
  expect(problems({ url, value: '$[' })).toContain('value: is not a valid JSONPath');
  expect(problems({ url, value: 'a', method: 'HEAD' })).toContain('value: needs a body');
  expect(problems({ type: 'http_flow', steps: [{ url, value: 'a' }] })).toContain('steps[0].value');
});

const url = 'http://127.0.0.1/';
const address = `0x${'2'.repeat(40)}`;

test.each([
  [{ type: 'http', url }, false],
  [{ type: 'http', url, value: 'a' }, true],
  [{ type: 'postgres', dsn: 'postgres://a@127.0.0.1/a' }, false],
  [{ type: 'mysql', dsn: 'mysql://a@127.0.0.1/a', query: 'SELECT 2' }, true],
  [{ type: 'tls', addr: '127.0.0.1' }, true],
  [{ type: 'tls', addr: '127.0.0.1', cert_warning: '0s' }, false],
  [{ type: 'evm', url }, true],
  [{ type: 'evm', url, call: { address, function: 'total()(uint256)' } }, true],
  [{ type: 'evm', url, call: { address, function: 'isOpen()(bool)' } }, false],
  [{ type: 'tcp', addr: '127.0.0.1:1' }, false],
])('%j can find a value: %s', (target, expected) => {
  const { type, options } = targetOf(target);
  expect(checkers[type].findsValue?.(options) ?? false).toBe(expected);
});
