import { statSync } from 'node:fs';
import { resolve } from 'node:path';
import { plural } from '@/lib/base/core/text';
import { loadConfig } from '@/lib/data/config/load';
import { backUp, restore } from '@/lib/data/store/copies';
import { putBackEdited } from '@/lib/data/store/edited-copy';
import { print, type CommonOptions } from './options';

const FROM_BACKUP = '.from-backup';

function databaseOf({ config }: CommonOptions): string {
  return loadConfig(config, { only: ['storage'] }).storage.sqlite_path;
}

export function backup(options: CommonOptions, file: string): void {
  backUp(databaseOf(options), resolve(file));
  print(`Wrote ${resolve(file)} (${(statSync(file).size / 1e6).toFixed(1)} MB).`);
}

export function restoreBackup(options: CommonOptions, file: string): void {
  const path = databaseOf(options);
  const { aside, departed, wasStandby } = restore(path, resolve(file), Date.now());
  print(`Restored ${path}.${aside ? ` The database that was there is now ${aside}.` : ''}`);
  const edited = putBackEdited(options.config, FROM_BACKUP);
  if (edited?.endsWith(FROM_BACKUP))
    print(`The editable file was left as it is. The backup's differs, and is now ${edited}.`);
  else if (edited) print(`Restored ${edited}.`);
  if (departed)
    print(`Left out ${plural(departed, 'subscriber')} who unsubscribed after the backup was made.`);
  if (departed === null)
    console.error(
      'Warning: the database that this backup was made from is gone or cannot be read. Anyone who unsubscribed after the backup is subscribed again, and links mailed since then may open other incidents.',
    );
  else if (wasStandby)
    console.error(
      'Warning: this instance was a standby, so it does not know who has unsubscribed since it last ran.',
    );
}
