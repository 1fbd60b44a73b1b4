import { statSync } from 'node:fs';
import { resolve } from 'node:path';
import { loadConfig } from '@/lib/config/load';
import { backUp, restore } from '@/lib/store/copies';
import { print, type CommonOptions } from './options';

function databaseOf({ config }: CommonOptions): string {
  return loadConfig(config, { only: ['storage'] }).storage.sqlite_path;
}

export function backup(options: CommonOptions, file: string): void {
  backUp(databaseOf(options), resolve(file));
  print(`Wrote ${resolve(file)} (${(statSync(file).size / 1e6).toFixed(1)} MB).`);
}

export function restoreBackup(options: CommonOptions, file: string): void {
  const path = databaseOf(options);
  const aside = restore(path, resolve(file), Date.now());
  print(`Restored ${path}.${aside ? ` The database that was there is now ${aside}.` : ''}`);
}
