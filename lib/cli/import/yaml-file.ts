import { legacyHookDecode } from '@exodus/bytes/encoding-lite.js';
import { parse } from 'yaml';
import { describeFileError, messageOf, OperatorError } from '@/lib/base/core/errors';
import { isMapping } from '@/lib/base/fields/section';
import { readBytes } from '@/lib/data/config/source';
import type { Keys } from './import-plan';

const MAX_BYTES = 16 * 2 ** 20;
/** The library's measure of how far aliases expand a file. */
const MAX_ALIAS_COUNT = 100_000;

export function refusal(source: string, cause: string): OperatorError {
  return new OperatorError(`Cannot import ${source}: ${cause}. Nothing was changed.`);
}

/** Another tool's YAML or JSON, with every value as text. `prepare` may change the text first. */
export function readYaml(file: string, prepare = (text: string): string => text): unknown {
  let bytes;
  try {
    bytes = readBytes(file, MAX_BYTES);
  } catch (error) {
    throw refusal(file, describeFileError(error));
  }
  if (bytes.length > MAX_BYTES) throw refusal(file, 'it is larger than 16 MB');
  const text = legacyHookDecode(bytes).replace(/\r\n?/g, '\n');
  if (/[\0\uFFFD]/.test(text)) throw refusal(file, 'it is not UTF-8 text. Save it as UTF-8');
  try {
    const value: unknown = parse(prepare(text.replace(/[\uE000-\uE002]/g, '')), {
      schema: 'failsafe',
      merge: true,
      maxAliasCount: MAX_ALIAS_COUNT,
      logLevel: 'error',
    });
    // An alias inside its own anchor would never end.
    JSON.stringify(value);
    return value;
  } catch (error) {
    throw refusal(file, `it is not valid YAML (${messageOf(error).split('\n', 1)[0]?.replace(/:$/, '')})`);
  }
}

export function readYamlMap(file: string, prepare?: (text: string) => string): Keys {
  const value = readYaml(file, prepare) || {};
  if (!isMapping(value)) throw refusal(file, 'it is not a mapping of keys, as a config is');
  return value;
}
