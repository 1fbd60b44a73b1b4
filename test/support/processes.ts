import { existsSync, readFileSync } from 'node:fs';
import { until } from './files';

/** A process that has died, but that no parent has collected, does not count. */
export function isRunning(pid) {
  try {
    return !/\) Z /.test(readFileSync(`/proc/${pid}/stat`, 'utf8'));
  } catch {
    return false;
  }
}

export function linesIn(file) {
  return existsSync(file) ? readFileSync(file, 'utf8').split('\n').slice(0, -1) : [];
}

/** Waits until `count` processes have each added their id to `file`. */
export async function pidsIn(file, count) {
  await until(() => linesIn(file).length >= count);
  return linesIn(file).map(Number);
}
