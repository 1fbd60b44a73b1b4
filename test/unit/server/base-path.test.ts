import { expect, test } from 'vitest';
import { withoutBase } from '@/lib/base/core/paths';
import { problemsOf } from '../../support/files';

test('a path is ours with or without the prefix, but a longer word is not the prefix', () => {
  const paths = ['/status', '/status/', '/status/incidents', '/incidents', '//incidents', '/statuses'];
  expect(paths.map((path) => withoutBase(path, '/status'))).toEqual([
    '/',
    '/',
    '/incidents',
    '/incidents',
    '/incidents',
    '/statuses',
  ]);
});

test.each([
  [{ public_url: 'https://shop.test/incidents' }, /one of the page's own/],
  [{ public_url: 'https://shop.test/a"b' }, /only letters, digits/],
  [{ public_url: 'https://shop.test/status?x=1' }, /no login, query or fragment/],
  [{ public_url: 'shop.test/status' }, /must start with http/],
  [{ trusted_proxies: ['10.0.0.0/33'] }, /must be an IP address, or a range/],
])('%j is refused', (server, message) => {
  expect(problemsOf({ server })).toEqual([expect.stringMatching(message)]);
});
