import { readFileSync, realpathSync } from 'node:fs';
import { getBOMEncoding, legacyHookDecode } from '@exodus/bytes/encoding-lite.js';
import { codeOf, describeFileError, OperatorError } from '@/lib/base/core/errors';
import { replaceFile } from '@/lib/base/host/replace-file';
import { parseConfig } from './load';
import { ConfigError } from './problems';
import { readSource } from './source';

/** The problems in a config, keyed by their text without numbers, since an edit moves lines and indexes. */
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
  const encoding = getBOMEncoding(original);
  const lineEnd = /\r\n?|\n/.exec(legacyHookDecode(original))?.[0] ?? '\n';
  const whole = (encoding ? '\uFEFF' : '') + text.replaceAll('\n', lineEnd);
  const bytes = Buffer.from(whole, encoding?.startsWith('utf-16') ? 'utf16le' : 'utf8');
  return encoding === 'utf-16be' ? bytes.swap16() : bytes;
}

/**
 * Changes the config file, unless that would add a problem to it. Problems that the file already has do not count,
 * since a shell often lacks the service's variables.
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
    replaceFile(realpathSync(file), encodedLike(readFileSync(file), after));
  } catch (error) {
    const cause =
      codeOf(error) === 'EBUSY'
        ? 'it is mounted as a single file. Mount its folder instead'
        : describeFileError(error);
    throw new OperatorError(`Cannot write ${file}: ${cause}. It was left as it is.`);
  }
}
