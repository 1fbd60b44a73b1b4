import {
  existsSync,
  mkdtempSync,
  readdirSync,
  readFileSync,
  renameSync,
  rmSync,
  writeFileSync,
} from 'node:fs';
import { tmpdir } from 'node:os';
import { join, relative } from 'node:path';
import { vi } from 'vitest';
import { stringify } from 'yaml';
import { runCheck } from '@/checkers/run';
import { loadConfig } from '@/lib/data/config/load';
import { atEnd } from './cleanup';

export function until(condition, timeout = 60_000) {
  return vi.waitUntil(condition, { timeout, interval: 25 });
}

export function tempFolder() {
  const folder = mkdtempSync(join(tmpdir(), 'statuspage-test-'));
  atEnd(() => rmSync(folder, { recursive: true, force: true }));
  return folder;
}

export function tempFile(name, content, folder = tempFolder()) {
  writeFileSync(join(folder, name), content);
  return join(folder, name);
}

/** `config` is text, bytes, or an object to write as YAML. It replaces the file in one step. */
export function writeConfig(config, folder = tempFolder()) {
  const isWritten = typeof config === 'string' || Buffer.isBuffer(config);
  const file = join(folder, 'config.yaml');
  renameSync(tempFile('config.yaml.new', isWritten ? config : stringify(config), folder), file);
  return file;
}

export function configOf(config, environment = {}) {
  return loadConfig(writeConfig(config), { environment });
}

/** The lines of the error that a config causes, without the file's folder. */
export function problemsOf(config, environment = {}) {
  try {
    configOf(config, environment);
  } catch (error) {
    if (error.exitCode !== 2) throw error;
    return error.message.replaceAll(/\S*\/config\.yaml/g, 'config.yaml').split('\n');
  }
  throw new Error('The config was accepted.');
}

export function targetOf(target) {
  return configOf({ targets: [{ name: 'It', ...target }] }).targets[0];
}

/** Checks a target as it is written in a config. */
export function check(target) {
  return runCheck(targetOf(target));
}

/** Lets alerts go out at once, unless the config says how they are grouped. */
export function withoutWaiting(config) {
  return config.notifier
    ? { ...config, notifier: { group_wait: '0s', group_interval: '0s', ...config.notifier } }
    : config;
}

/** The text of every file below `folder`, by its path there. */
export function filesIn(folder) {
  const found = existsSync(folder) ? readdirSync(folder, { recursive: true, withFileTypes: true }) : [];
  const paths = found.filter((entry) => entry.isFile()).map(({ parentPath, name }) => join(parentPath, name));
  return Object.fromEntries(paths.map((path) => [relative(folder, path), readFileSync(path, 'utf8')]));
}
