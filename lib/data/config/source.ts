import { closeSync, openSync, readSync } from 'node:fs';
import { legacyHookDecode } from '@exodus/bytes/encoding-lite.js';
import { codeOf, describeFileError } from '@/lib/base/core/errors';
import { configError, ConfigError } from './problems';

const MAX_BYTES = 16 * 2 ** 20;

/** Reads one byte past the limit at most, so that a pipe or a device cannot go on for ever. */
export function readBytes(file: string, maxBytes = MAX_BYTES): Buffer {
  const descriptor = openSync(file, 'r');
  try {
    const bytes = Buffer.allocUnsafe(maxBytes + 1);
    let size = 0;
    for (let count = 1; count > 0 && size < bytes.length; size += count) {
      count = readSync(descriptor, bytes, size, bytes.length - size, null);
    }
    return bytes.subarray(0, size);
  } finally {
    closeSync(descriptor);
  }
}

/** The text of the config file, with `\n` ending its lines. */
export function readSource(file: string): string {
  let bytes;
  try {
    bytes = readBytes(file);
  } catch (error) {
    const fix =
      codeOf(error) === 'ENOENT' ? ' Run "statuspage init" to write one, or name yours with --config.' : '';
    throw new ConfigError(`Cannot read the config file ${file}: ${describeFileError(error)}.${fix}`);
  }
  if (bytes.length > MAX_BYTES)
    throw new ConfigError(`${file} is larger than 16 MB, the limit for a config file.`);

  // Editors and copying leave extra byte-order marks at the start, and DOS a Ctrl-Z at the end.
  const text = legacyHookDecode(bytes)
    .replace(/\r{0,2}\n|\r/g, '\n')
    .replace(/^\uFEFF+/, '')
    .replace(/\cZ\n?$/, '');
  // We cannot detect which legacy code page a file is in, and a wrong guess would change a password.
  const unreadable = text.search(/[\0\uFFFD]/);
  if (unreadable >= 0) {
    throw configError(file, text, [
      { offset: unreadable, message: 'This is not UTF-8 text. Save the file as UTF-8.' },
    ]);
  }
  return text;
}
