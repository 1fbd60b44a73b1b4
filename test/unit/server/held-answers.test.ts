import { expect, test } from 'vitest';
import { HeldAnswers } from '@/lib/threads/main/held-answers';

const SHARED = { parameters: ['range'], headers: ['accept-language'] };

/** A web thread that answers with a count, at once or, while `isBusy`, when it is released. */
function behindWebThread() {
  const web = { now: 0, asked: 0, isBusy: false, waiting: [], dependsOn: SHARED };
  const held = new HeldAnswers(
    async () => {
      const body = Buffer.from(`${++web.asked}`);
      if (web.isBusy) await new Promise((resolve) => web.waiting.push(resolve));
      return { status: 200, headers: {}, body, dependsOn: web.dependsOn };
    },
    () => web.now,
  );
  return Object.assign(web, {
    held,
    release: () => web.waiting.splice(0).forEach((resolve) => resolve()),
    async get(url = '/', headers = {}, more = {}) {
      const request = { method: 'GET', url, headers: { host: 'a', ...headers }, socket: {}, ...more };
      return Number(String((await held.answerTo(request)).body));
    },
  });
}

test('an answer is shared among requests that agree in what it depends on', async () => {
  const web = behindWebThread();
  await web.get('/?range=7d');
  expect(await web.get('/?utm=1&range=7d', { cookie: 'a' })).toBe(1);
  expect(web.asked).toBe(1);
});

test.each([
  ['path', '/a?range=7d', {}, {}],
  ['parameter', '/?range=7d&range=1d', {}, {}],
  ['host', '/?range=7d', { host: 'b' }, {}],
  ['forwarded host', '/?range=7d', { 'x-forwarded-host': 'b' }, {}],
  ['header', '/?range=7d', { 'accept-language': 'de' }, {}],
  ['method', '/?range=7d', {}, { method: 'POST' }],
  ['length', `/?range=7d&a=${'a'.repeat(5000)}`, {}, {}],
])('a request with another %s gets its own answer', async (_, url, headers, more) => {
  const web = behindWebThread();
  await web.get('/?range=7d');
  expect(await web.get(url, headers, more)).toBe(2);
});

test('a forwarded host from one sender says nothing of the same from another', async () => {
  const web = behindWebThread();
  const from = (remoteAddress) => web.get('/', { 'x-forwarded-host': 'b' }, { socket: { remoteAddress } });
  expect([await from('192.0.2.1'), await from('192.0.2.2'), await from('192.0.2.1')]).toEqual([1, 2, 1]);
});

test('a crowd asks once, and gets nothing that has become private meanwhile', async () => {
  const web = behindWebThread();
  await web.get();
  web.held.drop();
  expect(await Promise.all([web.get(), web.get(), web.get()])).toEqual([2, 2, 2]);
  web.held.drop();
  web.dependsOn = undefined;
  expect(await Promise.all([web.get(), web.get(), web.get()])).toEqual([3, 4, 5]);
});

test('an answer that was asked for before a change is not kept', async () => {
  const web = behindWebThread();
  web.isBusy = true;
  const early = web.get();
  web.held.drop();
  web.isBusy = false;
  web.release();
  expect([await early, await web.get()]).toEqual([1, 2]);
});

test('while the web thread is busy, an answer in demand is given for ten seconds, unless a status changes', async () => {
  const web = behindWebThread();
  await web.get();
  web.isBusy = true;
  for (const now of [300, 5000, 9900]) {
    web.now = now;
    expect(await web.get()).toBe(1);
  }
  web.now = 10_100;
  const late = web.get();
  web.now = 9950;
  web.held.drop();
  const afterChange = web.get();
  web.release();
  expect([await late, await afterChange]).toEqual([2, 3]);
});

test('a lone visitor waits for a new answer', async () => {
  const web = behindWebThread();
  await web.get();
  web.isBusy = true;
  web.now = 3000;
  const answer = web.get();
  setTimeout(web.release, 100);
  expect(await answer).toBe(2);
});
