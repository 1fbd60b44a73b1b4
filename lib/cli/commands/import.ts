import { existsSync, mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join, resolve } from 'node:path';
import { describeDuration } from '@/lib/base/core/duration';
import { OperatorError } from '@/lib/base/core/errors';
import { MASK, maskUrl, redact } from '@/lib/base/core/secrets';
import { listOf, oneLine, plural } from '@/lib/base/core/text';
import { localTime } from '@/lib/base/core/time-format';
import { importHistory, type ImportCounts } from '@/lib/cli/import/import-history';
import { importRecords, type RecordCounts } from '@/lib/cli/import/import-records';
import type { PreparedImport } from '@/lib/cli/import/prepare';
import { SourceDatabase } from '@/lib/cli/import/source';
import { PLANNERS } from '@/lib/cli/import/tools';
import { writeNewConfig } from '@/lib/data/config/starter';
import { backUp } from '@/lib/data/store/copies';
import { explained } from '@/lib/data/store/inspect';
import { claimDatabase } from '@/lib/data/store/prepare';
import { Store } from '@/lib/data/store/store';
import { print, type CommonOptions } from './options';

export interface ImportOptions {
  dryRun?: boolean;
  history?: string;
}

interface Imported {
  history: ImportCounts[];
  records: RecordCounts | undefined;
}

function importInto(path: string, { config, pairs, records }: PreparedImport): Imported {
  const release = claimDatabase(path, { report: console.error });
  const store = new Store(path);
  const now = Date.now();
  const progress = (name: string, index: number): void =>
    console.error(`[${index + 1}/${pairs.length}] ${oneLine(name)}`);
  try {
    return store.write(() => ({
      history: importHistory(store, config, pairs, { now, progress }),
      records: records && importRecords({ store, config, now }, records),
    }));
  } catch (error) {
    throw explained(path, error);
  } finally {
    store.close();
    release();
  }
}

function describeRecords({
  incidents,
  windows,
  subscribers,
  tooOld,
  departed,
}: RecordCounts): Record<'added' | 'leftOut', string[]> {
  const counted = (...all: [number, string, string?][]): string[] =>
    all.flatMap(([count, what, reason = '']) => (count > 0 ? plural(count, what) + reason : []));
  return {
    added: counted(
      [incidents, 'incident'],
      [windows, 'maintenance window'],
      [subscribers, 'subscriber', ', of whom none was mailed'],
    ),
    leftOut: counted(
      [tooOld, 'incident', ' or maintenance from before storage.history'],
      [departed, 'subscriber', ' who had unsubscribed here'],
    ),
  };
}

function leftOutOf({ name, takenMs, outsideMs, unreadable, unmeasured }: ImportCounts): string[] {
  return [
    takenMs > 0 && `${describeDuration(takenMs)} for which there is history here already`,
    outsideMs > 0 && `${describeDuration(outsideMs)} from before storage.history, or from the future`,
    unreadable > 0 && `${plural(unreadable, 'row')} without a readable time or status`,
    unmeasured > 0 &&
      `uptime around ${plural(unmeasured, 'outage')}, since the source has no results for that time`,
  ].flatMap((what) => (what ? `"${name}": ${what}` : []));
}

function printSummary(
  prepared: PreparedImport,
  { history: imported, records }: Imported,
  dryRun: boolean,
): void {
  const others = records ? describeRecords(records) : { added: [], leftOut: [] };
  const date = (at: number): string => localTime(at, prepared.config.page.timezone).date;
  const added = imported.flatMap(({ name, period, addedMs, results, outages }) => {
    if (!period && outages === 0) return [];
    const time = period
      ? `${describeDuration(addedMs)} from ${date(period.from)} to ${date(period.to)}, `
      : '';
    return `"${name}": ${time}${plural(results, 'result')}, ${plural(outages, 'outage')}`;
  });
  added.push(...others.added);
  const sections: [string, string[]][] = [
    [dryRun ? 'Would be brought' : 'Brought', added.length > 0 ? added : ['no new history']],
    ['Different here', prepared.changed],
    ['Not brought', [...prepared.leftOut, ...imported.flatMap(leftOutOf), ...others.leftOut]],
  ];
  for (const [title, lines] of sections.filter(([, { length }]) => length > 0)) {
    print(`${title}:\n${lines.map((line) => `  ${oneLine(line)}.\n`).join('')}`);
  }
}

/** People paste a dry run's output into chats. */
function masked(configText: string, secrets: string[]): string {
  return redact(configText, secrets).replace(/(password|token): "(?!\$\{).*"/g, `$1: "${MASK}"`);
}

function printOutcome(prepared: PreparedImport, imported: Imported, file: string, dryRun: boolean): void {
  const { toAdd, newConfig, config, secrets = [], unsetVariables = [] } = prepared;
  if (toAdd) {
    const text = dryRun ? masked(toAdd, secrets) : toAdd;
    print(`# Add these to ${file}. The targets' history is kept under their names.\n${text}`);
  }
  printSummary(prepared, imported, dryRun);
  if (newConfig) {
    const alerts = config.notifier.enabled
      ? 'Try its alerts with "statuspage notify test".'
      : 'Alerts are off until you fill in "notifier".';
    print(
      `${dryRun ? 'Would write' : 'Wrote'} ${file}, with ${plural(config.targets.length, 'target')}. ${alerts}`,
    );
    if (dryRun) print(`\n${masked(newConfig, secrets)}`);
  }
  if (unsetVariables.length > 0) print(`Before you start it, set ${listOf(unsetVariables)}.`);
  if (dryRun) print('This was a dry run: nothing was changed.');
}

export async function importFrom(
  { config: file }: CommonOptions,
  tool: keyof typeof PLANNERS,
  source: string,
  { dryRun = false, history }: ImportOptions,
): Promise<void> {
  if (history && tool !== 'gatus') throw new OperatorError('--history is only for Gatus.', 2);
  if (resolve(source) === resolve(file))
    throw new OperatorError(
      `${file} is also the name of our own config. Name another for that with --config.`,
      2,
    );
  const scratch = mkdtempSync(join(tmpdir(), 'statuspage-import-'));
  let database: SourceDatabase | undefined;
  let unfinished: string[] = [];
  try {
    console.error(`Reading ${maskUrl(source)}`);
    const openDatabase = (path: string): SourceDatabase => (database = new SourceDatabase(path, scratch));
    const prepared = await PLANNERS[tool]({
      source,
      history,
      configFile: file,
      openDatabase,
      progress: console.error,
    });
    const databasePath = prepared.config.storage.sqlite_path;
    // A dry run imports into a copy of the database, so it works while the service is running.
    const path = dryRun ? join(scratch, 'trial.db') : databasePath;
    if (dryRun && existsSync(databasePath)) backUp(databasePath, path);
    const extraFiles = Object.entries(prepared.files ?? {}).map(
      ([name, text]) => [join(dirname(file), name), text] as const,
    );
    for (const [name, text] of [...extraFiles, [file, prepared.newConfig] as const]) {
      if (dryRun || !text || (existsSync(name) && readFileSync(name, 'utf8') === text)) continue;
      writeNewConfig(name, text);
      unfinished.push(name);
    }
    const imported = importInto(path, prepared);
    unfinished = [];
    printOutcome(prepared, imported, file, dryRun);
  } finally {
    database?.close();
    for (const name of unfinished) rmSync(name);
    rmSync(scratch, { recursive: true });
  }
}
