// Upptime commits a site's file under history/ at each change and once a day, so git has its outages to the second.
import { spawnSync } from 'node:child_process';
import { DAY_MS, HOUR_MS, MINUTE_MS } from '@/lib/base/core/duration';
import { joined } from '@/lib/base/core/spans';
import type { CheckResult, Period, Span } from '@/lib/base/core/types';
import { asText, type Keys } from '@/lib/cli/import/import-plan';
import { isPlausible, outagesOf, spansFromShare, wholeMs, type ImportedHistory } from '@/lib/cli/import/past';

/** If there is no commit for this long, we assume that Upptime's workflows were not running. */
const MAX_SILENCE_MS = 2 * DAY_MS + 2 * HOUR_MS;
/** As far back as summary.json goes. */
const SUMMARY_MS = 365 * DAY_MS;

type Commit = CheckResult & { status: 'up' | 'degraded' | 'down' };

/** Undefined if git cannot read the folder. */
export function git(folder: string, ...args: string[]): string | undefined {
  const { status, stdout } = spawnSync('git', ['-C', folder, ...args], {
    encoding: 'utf8',
    maxBuffer: 2 ** 28,
  });
  return status === 0 ? stdout : undefined;
}

function resultOf({ status, code, responseTime, lastUpdated }: Keys, committedAt = NaN): Commit | [] {
  const at = Date.parse(asText(lastUpdated)) || committedAt;
  if (!isPlausible(at) || (status !== 'up' && status !== 'degraded' && status !== 'down')) return [];
  const reason =
    status === 'up'
      ? null
      : Number(code)
        ? `It answered with the status ${asText(code)}.`
        : 'It did not answer.';
  return { at, status, latencyMs: wholeMs(responseTime), reason, detail: null };
}

/** Reads the results from the file's diffs, since the commit subjects can be configured. */
function commitsOf(folder: string, file: string, isOwn: (version: Keys) => boolean): (Commit | [])[] {
  const log = git(
    folder,
    'log',
    '--reverse',
    '--format=%x00%ct',
    '--patch',
    '--unified=0',
    '--no-color',
    '--no-ext-diff',
    '--no-textconv',
    '--no-show-signature',
    '--',
    file,
  );
  const state: Keys = {};
  return (log?.split('\0').slice(1) ?? []).flatMap((commit) => {
    const changes = [...commit.matchAll(/^\+(?:- )?(\w+): *(.*?)\r?$/gm)];
    if (changes.length === 0) return [];
    delete state.lastUpdated;
    for (const [, key = '', value] of changes) state[key] = value;
    return isOwn(state) ? [resultOf(state, parseInt(commit) * 1000)] : [];
  });
}

function spansFromDays(minutesDown: Keys, { from, to }: Period): Span[] {
  const spans: Span[] = [];
  for (let day = from - (from % DAY_MS); day < to; day += DAY_MS) {
    const minutes = Number(minutesDown[new Date(day).toISOString().slice(0, 10)]) || 0;
    spans.push(
      ...spansFromShare({ from: Math.max(day, from), to: Math.min(day + DAY_MS, to) }, minutes * MINUTE_MS),
    );
  }
  return spans;
}

interface HistoryOptions {
  /** Minutes of downtime by day, from summary.json. Fills the time before the git log, which a shallow clone lacks. */
  minutesDown: Keys | undefined;
  /** For a file that several sites write to: only the versions with this address count. */
  onlyUrl: string | undefined;
}

/** `latest` is the site's file as it is now. */
export function upptimeHistory(
  folder: string,
  file: string,
  latest: Keys,
  { minutesDown, onlyUrl }: HistoryOptions,
): ImportedHistory {
  const isOwn = ({ url }: Keys): boolean =>
    onlyUrl === undefined || asText(url).replace(/^(['"])(.*)\1$/, '$2') === onlyUrl;
  const commits = commitsOf(folder, file, isOwn);
  const results = (
    commits.length > 0 ? commits.flat() : [latest].filter(isOwn).flatMap((each) => resultOf(each))
  ).sort((a, b) => a.at - b.at);
  const exact = joined(
    results.map(({ at, status }, index): Span => {
      const nextAt = results[index + 1]?.at ?? at + 1;
      return { state: status, from: at, to: nextAt - at > MAX_SILENCE_MS ? at + DAY_MS : nextAt };
    }),
  );
  const firstAt = results[0]?.at ?? 0;
  const lastAt = results.at(-1)?.at ?? 0;
  const from = Math.max(Date.parse(asText(latest.startTime)), lastAt - SUMMARY_MS);
  const older = minutesDown && from < firstAt ? spansFromDays(minutesDown, { from, to: firstAt }) : [];
  return {
    spans: joined([...older, ...exact]),
    outages: outagesOf(exact, results),
    results,
    latency: [],
    unreadable: commits.length - commits.flat().length,
  };
}
