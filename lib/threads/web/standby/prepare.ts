import { mkdirSync } from 'node:fs';
import { dirname } from 'node:path';
import { replaceFile } from '@/lib/base/host/replace-file';
import { entryOf, runOnThread } from '@/lib/base/host/threads';
import { readEdited } from '@/lib/data/config/edited';
import type { ServiceParts } from '@/lib/threads/web/service';

export interface Preparation {
  path: string;
  /** The replica's content. It replaces the database at `path`, unless that has all of it. */
  restored?: string | undefined;
  /** If set, that database is first copied to `path`. */
  copyOf?: string | undefined;
}

export interface Prepared {
  /** The database's copy of the editable file. */
  editedText: string | undefined;
  /** Whether `restored` took the place of the database at `path`. */
  isReplaced: boolean;
}

/** Creates the database, or checks and upgrades it. */
export function prepareOnThread(preparation: Preparation): Promise<Prepared> {
  return runOnThread(entryOf('replica'), preparation);
}

/** Makes the replica's text of the editable file the running one. The text that was there is kept beside it. */
export async function adoptEditedText(
  { source, log }: ServiceParts,
  text: string | undefined,
): Promise<void> {
  const { editable } = source.config;
  if (!editable || text === undefined) return;
  const present = readEdited(editable.path);
  if (present !== text) {
    mkdirSync(dirname(editable.path), { recursive: true });
    if (present) replaceFile(`${editable.path}.before`, present);
    replaceFile(editable.path, text);
    log.info({}, `${editable.path} now has the text from the replica`);
  }
  if (editable.text !== text) await source.reload();
}
