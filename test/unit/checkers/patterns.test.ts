// The limits are in wall-clock time, so a busy machine must not make a cheap pattern look costly.
import vm from 'node:vm';
import { afterEach, expect, test, vi } from 'vitest';
import { findInJson } from '@/checkers/assert/json-expectations';
import { matchEach } from '@/checkers/assert/patterns';
import { Deadline } from '@/lib/io/net/deadline';

const TIMEOUT = Object.assign(new Error('Timed out.'), { code: 'ERR_SCRIPT_EXECUTION_TIMEOUT' });

afterEach(() => vi.restoreAllMocks());

/** With no time left for a thread, only a match in place has a result. */
const matchInPlace = (pattern) => matchEach(pattern, ['yes', 'no'], new Deadline(0));

test('a match that finished counts, even if the timeout is reported after it', async () => {
  vi.spyOn(vm.Script.prototype, 'runInContext').mockImplementation(({ work }) => {
    work();
    throw TIMEOUT;
  });
  expect(await matchInPlace(/^y/)).toEqual([true, false]);
  expect(await findInJson(['yes', 'no'], '$[?match(@, "y.*")]', new Deadline(0))).toEqual(['yes']);
});

test('a pattern that was cut off once, as by a pause of the process, is still matched in place', async () => {
  vi.spyOn(vm.Script.prototype, 'runInContext')
    .mockImplementation(({ work }) => work())
    .mockImplementationOnce(() => {
      throw TIMEOUT;
    });
  expect(await matchInPlace(/^n/)).toEqual([false, true]);
  expect(await matchInPlace(/^n/)).toEqual([false, true]);
});

test('a pattern that overran twice holds up no further check', async () => {
  const run = vi.spyOn(vm.Script.prototype, 'runInContext');
  const match = () => matchEach(/^(b+)+$/, [`${'b'.repeat(50)}!`], new Deadline(0));
  await expect(match()).rejects.toThrow('A pattern takes too long');
  await expect(match()).rejects.toThrow('A pattern takes too long');
  expect(run).toHaveBeenCalledTimes(2);
});
