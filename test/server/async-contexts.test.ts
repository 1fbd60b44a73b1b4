import { AsyncLocalStorage } from 'node:async_hooks';
import { setImmediate as turn } from 'node:timers/promises';
import { expect, test } from 'vitest';
import { contextsOnDemand } from '@/lib/server/async-contexts';

const inContext = contextsOnDemand();
const storage = new AsyncLocalStorage();

function render(name, finish = turn) {
  return inContext(() => storage.run(name, async () => (await finish(), storage.getStore())));
}

test('a render keeps its context while others come and go', async () => {
  let finish;
  const slow = render('slow', () => new Promise((resolve) => (finish = resolve)));
  expect(await render('quick')).toBe('quick');
  await expect(render('failing', () => Promise.reject(new Error('no')))).rejects.toThrow('no');
  finish();
  expect(await slow).toBe('slow');
});

test('a storage is turned off after the last render, and works again in the next', async () => {
  const calls = [];
  storage.disable = () => (calls.push('off'), AsyncLocalStorage.prototype.disable.call(storage));
  calls.push(...(await Promise.all([render('a'), render('b')])));
  calls.push(await render('c'));
  expect(calls).toEqual(['off', 'a', 'b', 'off', 'c']);
});
