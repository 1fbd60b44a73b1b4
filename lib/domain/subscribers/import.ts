// Carries out the plan of an import, in short transactions. Nobody is mailed.
import { setTimeout as pause } from 'node:timers/promises';
import { ApiError } from '@/lib/base/core/errors';
import { DEFAULT_PAGE } from '@/lib/base/core/pages';
import { listOf, plural } from '@/lib/base/core/text';
import type { ListPage } from './choices';
import { outcomeFor, type ImportPlan, type ImportResult } from './import-plan';
import { addConfirmed, type ListChange } from './list';

/** The worker needs the write lock too, so each transaction is short, and is followed by a pause. */
const BATCH = { size: 1000, pauseMs: 15 };

interface ImportTarget {
  page: ListPage;
  /** Whether those who are subscribed already get the list's choice. */
  isUpdate?: boolean | undefined;
  /** Runs `work` in a transaction. */
  change(work: (change: ListChange) => void): Promise<void>;
  onProgress(done: number, total: number): void;
}

/** If the import is interrupted, importing the list again adds the rest. */
export async function applyImport(
  { result: planned, people }: ImportPlan,
  { page, isUpdate = false, change, onProgress }: ImportTarget,
): Promise<ImportResult> {
  const where = page.id === DEFAULT_PAGE ? '' : ` to the page ${page.id}`;
  let result = planned;
  for (let done = 0; ; done += BATCH.size) {
    const isLast = done + BATCH.size >= people.length;
    const counted = { ...result };
    onProgress(done, people.length);
    await change(({ store, now, note }) => {
      Object.assign(counted, result);
      for (const person of people.slice(done, done + BATCH.size)) {
        const { key, choice } = person;
        // Someone may have left or subscribed since the plan was made.
        const outcomes = outcomeFor(store, person, isUpdate);
        for (const outcome of outcomes) counted[outcome]++;
        if (outcomes.includes('added'))
          addConfirmed(store, key, { targetKeys: null, language: null, ...choice }, page, now);
        if (outcomes.includes('updated'))
          store.subscribers.change(store.subscribers.find(key)?.id ?? 0, choice);
      }
      const updates = counted.updated > 0 ? `, and updated ${counted.updated}` : '';
      if (isLast) note(`Imported ${plural(counted.added, 'subscriber')}${where}${updates}`);
      else if (done === 0) note(`Began to import ${plural(people.length, 'subscriber')}${where}`);
    }).catch((error: unknown) => {
      throw done > 0 && error instanceof ApiError ? interruption(error, result) : error;
    });
    result = counted;
    if (isLast) return result;
    await pause(BATCH.pauseMs);
  }
}

function interruption({ httpStatus, code }: ApiError, { added }: ImportResult): ApiError {
  const message = `The import stopped after ${plural(added, 'subscriber')}, since the database cannot be written. Import the list again to add the rest.`;
  return new ApiError(httpStatus, code, message);
}

/** One paragraph, and then a line for each row that is not imported as it is written. */
export function describeImport(result: ImportResult, { isDryRun = false } = {}): string[] {
  const {
    added,
    restored,
    updated,
    known,
    left,
    faulty,
    problems,
    left_out,
    ignored_columns: ignored,
  } = result;
  const subscribers = plural(added, 'subscriber');
  const parts = [
    isDryRun
      ? `Nothing is changed yet. The import would add ${subscribers}, and mail nobody.`
      : `Added ${subscribers}, and mailed nobody.`,
    restored > 0 && `An admin had removed ${restored} of those.`,
    updated > 0 && `${isDryRun ? 'It would change' : 'Changed'} the services or the language of ${updated}.`,
    known > 0 && `${known} ${known === 1 ? 'was' : 'were'} subscribed already.`,
    left > 0 &&
      `${isDryRun ? 'It would leave' : 'Left'} out ${left} who had unsubscribed, or cannot be mailed.`,
    ignored.length > 0 &&
      `Ignored the column${ignored.length > 1 ? 's' : ''} ${listOf(ignored.map((heading) => `"${heading}"`))}.`,
  ];
  const more = faulty > problems.length ? [`${faulty - problems.length} more rows have problems.`] : [];
  return [
    parts.filter(Boolean).join(' '),
    ...[...problems, ...left_out]
      .sort((a, b) => a.line - b.line)
      .map(({ line, message }) => `Row ${line}: ${message}`),
    ...more,
  ];
}
