import { randomBytes } from 'node:crypto';
import {
  closeSync,
  fchmodSync,
  fchownSync,
  fstatSync,
  fsyncSync,
  openSync,
  readFileSync,
  realpathSync,
  renameSync,
  rmSync,
  statSync,
  writeFileSync,
} from 'node:fs';
import { encodingOf } from '@/lib/core/encoding';
import { codeOf, describeFileError, OperatorError } from '@/lib/core/errors';
import { parseConfig } from './load';
import { ConfigError } from './problems';
import { readSource } from './source';

/** Without their places, which an edit moves. */
function problemsIn(text: string, file: string): Map<string, string> {
  try {
    parseConfig(text, file);
    return new Map();
  } catch (error) {
    if (!(error instanceof ConfigError)) throw error;
    return new Map(
      error.message
        .split('\n')
        .map((line) => [
          line.replace(/\d+/g, ''),
          line
            .replace(/^.*?:\d+:\d+: /, '')
            .replace(/^This alias has no.*/, 'An anchor that other targets use would be gone.'),
        ]),
    );
  }
}

/** With the byte-order mark, encoding and line ends that `original` has. */
function encodedLike(original: Buffer, text: string): Buffer {
  const encoding = encodingOf(original);
  const before = new TextDecoder(encoding, { ignoreBOM: true }).decode(original);
  const whole =
    (before.startsWith('\uFEFF') ? '\uFEFF' : '') +
    text.replaceAll('\n', /\r\n?|\n/.exec(before)?.[0] ?? '\n');
  const bytes = Buffer.from(whole, encoding === 'utf-8' ? 'utf8' : 'utf16le');
  return encoding === 'utf-16be' ? bytes.swap16() : bytes;
}

/** A reader finds the old file or the new one, with the same owner and mode. */
function replaceFile(path: string, bytes: Buffer): void {
  const { mode, uid, gid } = statSync(path);
  const temporary = `${path}.${randomBytes(6).toString('hex')}.tmp`;
  const descriptor = openSync(temporary, 'wx', 0o600);
  try {
    writeFileSync(descriptor, bytes);
    const own = fstatSync(descriptor);
    if (own.uid !== uid || own.gid !== gid) fchownSync(descriptor, uid, gid);
    fchmodSync(descriptor, mode & 0o7777);
    fsyncSync(descriptor);
    renameSync(temporary, path);
  } finally {
    closeSync(descriptor);
    rmSync(temporary, { force: true });
  }
}

/**
 * Changes the config file, unless that would add a problem to it. Those that it has already do not count, since a
 * shell often lacks the service's variables.
 */
export function rewriteConfig(file: string, edit: (text: string) => string): void {
  const before = readSource(file);
  const after = edit(before);
  const known = problemsIn(before, file);
  const added = [...problemsIn(after, file)].flatMap(([problem, line]) => (known.has(problem) ? [] : line));
  if (added.length > 0)
    throw new ConfigError(
      `${file} was left as it is, since it would no longer be valid:\n${added.join('\n')}`,
    );
  if (readSource(file) !== before)
    throw new OperatorError(`${file} was changed by someone else just now. Try again.`);
  try {
    const path = realpathSync(file);
    replaceFile(path, encodedLike(readFileSync(path), after));
  } catch (error) {
    const cause =
      codeOf(error) === 'EBUSY'
        ? 'it is mounted as a single file. Mount its folder instead'
        : describeFileError(error);
    throw new OperatorError(`Cannot write ${file}: ${cause}. It was left as it is.`);
  }
}
