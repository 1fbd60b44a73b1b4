import { expect, test } from 'vitest';
import { pagesOf } from '@/lib/data/config/pages';
import { Access } from '@/lib/routes/auth/access';
import { Verifier } from '@/lib/routes/auth/verifier';
import { configOf } from '../../support/files';
import { basic } from '../../support/net';
import { memoryLog } from '../../support/rig';

const RIGHT = basic('guest', 'sésame');
const WRONG = basic('guest', 'guess');
const TOKEN = { authorization: 'Bearer t0ken' };
const ADMIN = { user: 'boss', password: 'chief', token: 't0ken' };

function gate(server = { basic_auth: { user: 'guest', password: 'sésame' }, admin: ADMIN }) {
  const world = { now: 0, log: memoryLog() };
  const access = new Access(pagesOf(configOf({ server }))[0], new Verifier(world.log, () => world.now));
  world.ask = (headers, remoteAddress = '192.0.2.1') => {
    const verdict = access.authenticate({ headers, socket: { remoteAddress } }, true);
    return verdict.status ?? (verdict.principal ? 'admin' : 'public');
  };
  world.guess = (count, headers = {}, address = undefined) =>
    Array.from({ length: count }, () => world.ask({ ...WRONG, ...headers }, address)).at(-1);
  return world;
}

test('each credential opens what it should', () => {
  const { ask } = gate();
  const answers = [{}, WRONG, RIGHT, TOKEN, basic('boss', 'chief'), { authorization: 'Bearer sésame' }].map(
    (each) => ask(each),
  );
  expect(answers).toEqual([401, 401, 'public', 'admin', 'admin', 401]);
});

test("without basic auth, a proxy's own logins are visitors, a wrong token is refused and an empty one opens nothing", () => {
  const { ask, guess } = gate({ admin: ADMIN });
  expect([ask({}), guess(50), ask(TOKEN), ask({ authorization: 'Bearer no' })]).toEqual([
    'public',
    'public',
    'admin',
    401,
  ]);
  expect([gate({}).ask({ authorization: 'Bearer ' }), gate({}).ask(basic('', ''))]).toEqual([
    'public',
    'public',
  ]);
});

test('ten wrong guesses lock an address out for five minutes, even with the right password', () => {
  const world = gate();
  expect([world.guess(10), world.guess(1), world.ask(RIGHT), world.ask(RIGHT, '192.0.2.2')]).toEqual([
    401,
    429,
    429,
    'public',
  ]);
  world.now = 5 * 60_000;
  expect(world.ask(RIGHT)).toBe('public');
});

test("a browser's first, empty request is no guess", () => {
  const { ask } = gate();
  for (let visit = 0; visit < 50; visit++) ask({});
  expect(ask(RIGHT)).toBe('public');
});

test('a client that has proved itself is not locked out by a neighbour, and gains no more than it had', () => {
  const { ask, guess } = gate();
  const regular = { 'user-agent': 'Regular' };
  ask({ ...RIGHT, ...regular });
  guess(1000, { 'user-agent': 'Neighbour' });
  expect([ask({ ...RIGHT, ...regular }), ask({ ...TOKEN, ...regular }), ask(RIGHT)]).toEqual([
    'public',
    429,
    429,
  ]);
  guess(200, regular);
  expect(ask({ ...RIGHT, ...regular })).toBe(429);
});

test('a forwarded address is believed only from a trusted proxy, with one warning otherwise', () => {
  const { ask, log } = gate();
  const from = (client) => ({ 'x-forwarded-for': `203.0.113.250, ${client}` });
  for (let index = 0; index < 10; index++) {
    ask({ ...WRONG, ...from(`203.0.113.${index}`) });
    ask({ ...WRONG, ...from(`2001:db8::${index}`) }, '::ffff:127.0.0.1');
  }
  expect(ask({ ...RIGHT, ...from('203.0.113.99') })).toBe(429);
  expect(ask({ ...RIGHT, ...from('2001:db8::99') }, '127.0.0.1')).toBe(429);
  expect(ask({ ...RIGHT, ...from('203.0.113.99') }, '127.0.0.1')).toBe('public');
  expect(log.lines.filter((line) => line.includes('X-Forwarded-For'))).toHaveLength(1);
});

test('trusted_proxies decides whose forwarded address is believed', () => {
  const { ask, guess, log } = gate({
    basic_auth: { user: 'guest', password: 'sésame' },
    trusted_proxies: '10.0.0.0/8',
  });
  const as = (address) => ({ 'x-forwarded-for': `${address}, 10.9.9.9` });
  for (const peer of ['::ffff:10.1.2.3', '127.0.0.1']) guess(10, as('203.0.113.1'), peer);
  expect(ask({ ...RIGHT, ...as('203.0.113.1') }, '10.4.4.4')).toBe(429);
  expect(ask({ ...RIGHT, ...as('203.0.113.2') }, '10.1.2.3')).toBe('public');
  expect(ask({ ...RIGHT, ...as('203.0.113.3') }, '127.0.0.1')).toBe(429);
  expect(log.lines.filter((line) => line.includes('trusted_proxies'))).toHaveLength(1);
});
