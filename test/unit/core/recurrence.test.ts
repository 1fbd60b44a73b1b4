import { expect, test } from 'vitest';
import { nextOccurrences, nextSureRun } from '@/lib/base/core/recurrence';

const after = (from, expression, count, zone = 'UTC') =>
  nextOccurrences(expression, zone, Date.parse(from), count).map((at) =>
    new Date(at).toISOString().slice(5, 16),
  );

// 1 January 2027 is a Friday.
test.each([
  ['0 3 13 * 5', 'the 13th, and every Friday', ['01-01', '01-08', '01-13', '01-15']],
  ['0 3 1-7 * */7', 'the first Sunday', ['01-03', '02-07', '03-07', '04-04']],
  ['0 3 */10 * 1', 'Mondays that are the 1st, 11th, 21st or 31st', ['01-11', '02-01', '03-01', '05-31']],
  ['0 3 1-31 * 1', 'every day', ['01-01', '01-02', '01-03', '01-04']],
  ['0 3 13 January Friday', 'as with numbers', ['01-01', '01-08', '01-13', '01-15']],
  ['0 3 * * fri-mon', 'the long weekend', ['01-01', '01-02', '01-03', '01-04']],
  ['0 3 L * *', 'the last day', ['01-31', '02-28', '03-31', '04-30']],
  ['0 3 * * 3#1', 'the first Wednesday', ['01-06', '02-03', '03-03', '04-07']],
  ['0 3 * * 5L', 'the last Friday', ['01-29', '02-26', '03-26', '04-30']],
])('%s is %s, for checks, windows and check-ins', (expression, _, days) => {
  const start = '2027-01-01T00:00:00Z';
  expect(after(start, expression, 4)).toEqual(days.map((day) => `${day}T03:00`));
  expect(nextSureRun(expression, 'UTC', Date.parse(start)).first).toBe(Date.parse(`2027-${days[0]}T03:00Z`));
});

test.each([
  [
    'a fixed time that is skipped comes at the jump',
    '2026-03-29T00:00Z',
    '30 2 * * *',
    ['03-29T01:00', '03-30T00:30'],
  ],
  [
    'a fixed time that is repeated comes once',
    '2026-10-25T00:00Z',
    '30 2 * * *',
    ['10-25T00:30', '10-26T01:30'],
  ],
  ['a wildcard goes on through the jump', '2026-03-29T00:00Z', '30 * * * *', ['03-29T00:30', '03-29T01:30']],
  [
    'a wildcard goes through the repeated hour twice',
    '2026-10-25T00:35Z',
    '*/20 * * * *',
    ['10-25T00:40', '10-25T01:00', '10-25T01:20', '10-25T01:40', '10-25T02:00'],
  ],
  ['also from within the second turn', '2026-10-25T01:25Z', '*/20 2 * * *', ['10-25T01:40', '10-26T01:00']],
])('when the clocks change, %s', (_, from, expression, times) => {
  expect(after(from, expression, times.length, 'Europe/Berlin')).toEqual(times);
});
