// The guard as a pure function. Nothing here opens a connection.
import { expect, test } from 'vitest';
import { isPlainlyPrivate, readHookUrl } from '@/lib/domain/subscribers/address';
import { isAllowedAddress } from '@/lib/io/net/public-addresses';

test.each([
  ...[
    '0.0.0.0',
    '0.1.2.3',
    '10.0.0.1',
    '100.64.0.1',
    '100.100.100.200',
    '127.0.0.1',
    '127.255.0.9',
    '169.254.169.254',
  ],
  ...[
    '168.63.129.16',
    '172.16.0.1',
    '172.31.255.255',
    '192.0.0.192',
    '192.0.2.1',
    '192.88.99.1',
    '192.168.1.1',
    '198.18.0.1',
  ],
  ...['198.51.100.1', '203.0.113.1', '224.0.0.1', '240.0.0.1', '255.255.255.255'],
  ...[
    '::',
    '::1',
    '::7f00:1',
    '::ffff:127.0.0.1',
    '::ffff:a9fe:a9fe',
    '::ffff:0:a00:1',
    '64:ff9b::a00:1',
    '64:ff9b:1::1',
    '100::1',
  ],
  ...[
    '2001::1',
    '2001:2::1',
    '2001:db8::1',
    '2002:a00:1::1',
    '3fff::1',
    '5f00::1',
    'fc00::1',
    'fd00:ec2::254',
    'fe80::1',
    'fec0::1',
    'ff02::1',
  ],
  ...['', 'localhost', '0x7f.1'],
])('%j is not allowed', (address) => {
  expect(isAllowedAddress(address, [])).toBe(false);
});

test.each([
  '1.1.1.1',
  '100.128.0.1',
  '172.32.0.1',
  '223.255.255.1',
  '::ffff:8.8.8.8',
  '2606:4700::1111',
  '2a00:1450::1',
])('%s is public', (address) => {
  expect(isAllowedAddress(address, [])).toBe(true);
});

test('allow_networks opens its ranges and no others', () => {
  const allowed = ['10.1.2.3', '::ffff:10.1.2.3', 'fd12::1', '10.2.0.1', '127.0.0.1'].filter((address) =>
    isAllowedAddress(address, ['10.1.0.0/16', 'fd12::/16']),
  );
  expect(allowed).toEqual(['10.1.2.3', '::ffff:10.1.2.3', 'fd12::1']);
});

test.each([
  ...[
    'http://127.1/',
    'http://2130706433/',
    'http://0x7f000001/',
    'http://0177.0.0.1/',
    'http://①②⑦.0.0.1/',
    'http://[::ffff:7f00:1]/',
  ],
  ...[
    'http://LOCALHOST./',
    'http://a.localhost/',
    'http://public.test@10.0.0.1/',
    'http://10.0.0.1\\@public.test/',
    'http://0/',
  ],
])('the form sees through %s', (url) => {
  expect(isPlainlyPrivate(readHookUrl(url), [])).toBe(true);
});

test.each([
  'file:///etc/passwd',
  'gopher://a.test/',
  'a.test/hook',
  'https://',
  'https://a.test/\r\nX: y',
  `https://a.test/${'x'.repeat(2000)}`,
])('%j is no hook', (url) => {
  expect(readHookUrl(url)).toBeNull();
});
