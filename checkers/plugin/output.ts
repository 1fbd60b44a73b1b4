// Reads how a program ended, by the conventions of Nagios plugins.
import type { Pass } from '@/checkers/checker';
import { redact } from '@/lib/base/core/secrets';
import type { CheckStatus, Measure } from '@/lib/base/core/types';
import { Failure } from '@/lib/io/net/failure';
import type { Ending } from '@/lib/io/programs/run';

/** Any other exit code is down. With 126 and 127, a script says that it could not start a program. */
const STATUS_BY_EXIT_CODE: Partial<Record<number, Exclude<CheckStatus, 'partial'>>> = {
  0: 'up',
  1: 'degraded',
  2: 'down',
  3: 'unknown',
  126: 'unknown',
  127: 'unknown',
};
const HIGHEST_PLUGIN_CODE = 3;

const UNITS = new Map([
  ['s', 'seconds'],
  ['ms', 'milliseconds'],
  ['us', 'microseconds'],
  ['%', 'percent'],
  ['B', 'bytes'],
  ['KB', 'kilobytes'],
  ['kB', 'kilobytes'],
  ['MB', 'megabytes'],
  ['GB', 'gigabytes'],
  ['TB', 'terabytes'],
  ['KiB', 'kibibytes'],
  ['MiB', 'mebibytes'],
  ['GiB', 'gibibytes'],
  ['TiB', 'tebibytes'],
]);

/** The `label=0.25s` or `'a label'=0.25s` after the first `|`. Some locales write a decimal comma. */
const FIRST_VALUE =
  /^[^|]*\|\s*(?:'(?:[^']|'')+'|[^\s='][^=\n]*)=(-?(?:\d+(?:[.,]\d*)?|\.\d+)(?:e[+-]?\d+)?)([a-z%]*)/i;

function measureOf(stdout: string): Measure | undefined {
  const [, number, unit = ''] = FIRST_VALUE.exec(stdout) ?? [];
  const value = Number(number?.replace(',', '.'));
  return Number.isFinite(value) ? { value, unit: UNITS.get(unit) ?? '' } : undefined;
}

/** The first line, without performance data. Secrets are masked first, since one may contain a `|` or a line break. */
function summaryOf({ stdout, stderr }: Ending, secrets: readonly string[]): string {
  const firstLine = (output: string): string => redact(output, secrets).trimStart().split('\n', 1).join('');
  return firstLine(stdout).replace(/\|.*/s, '').trim() || firstLine(stderr).trim();
}

/** Throws unless the target is up or degraded. */
export function readEnding(ending: Ending, secrets: readonly string[]): Pass {
  const { code, signal } = ending;
  const summary = summaryOf(ending, secrets);
  // A program that crashed, or that this machine killed, has not said anything about the target.
  if (code === null)
    throw new Failure(`The command was killed by ${signal}. ${summary}`, { status: 'unknown' });

  const status = STATUS_BY_EXIT_CODE[code] ?? 'down';
  const reason =
    summary && code <= HIGHEST_PLUGIN_CODE ? summary : `The command exited with the code ${code}. ${summary}`;
  const measure = measureOf(ending.stdout);
  if (status === 'down' || status === 'unknown') throw new Failure(reason, { status, measure });
  return { detail: reason, degraded: status === 'degraded' ? reason : undefined, measure };
}
