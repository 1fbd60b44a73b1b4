// Solidity signatures and values, as an operator writes them and as we show them.
import type { AbiEvent, AbiFunction, AbiParameter } from 'abitype';
import type { JsonValue } from 'jsonpath-rfc9535';
import type { z } from 'zod';
import { mapComparison, type Comparison } from '@/checkers/assert/comparisons';
import { text } from '@/lib/base/fields/values';
import { loadPackage } from '@/lib/base/host/packages';

const ADDRESS = /^0x[\da-f]{40}$/i;

export function addressKey(): z.ZodString {
  return text().regex(ADDRESS, 'must be an address: 0x and 40 hex digits.');
}

function parseSignature(keyword: string, written: string, example: string): unknown {
  const tidy = written
    .replace(/\s+/g, ' ')
    .replace(/ ?;$/, '')
    .replace(new RegExp(`^${keyword} `), '');
  try {
    // Foundry writes what a function returns as a second list.
    return loadPackage('abitype').parseAbiItem(
      `${keyword} ${tidy.replace(/^(\w+) \(/, '$1(').replace(/\) ?\(/, ') returns (')}`,
    );
  } catch {
    throw new Error(`must be a Solidity signature, such as "${example}".`);
  }
}

export function parseEvent(written: string): AbiEvent {
  return parseSignature(
    'event',
    written,
    'Transfer(address indexed from, address indexed to, uint256 value)',
  ) as AbiEvent;
}

export function parseFunction(written: string): AbiFunction {
  const example = 'balanceOf(address) returns (uint256)';
  const parsed = parseSignature('function', written, example) as AbiFunction;
  if (parsed.outputs.length === 0) throw new Error(`must say what it returns, as in "${example}".`);
  return parsed;
}

/** Converts an argument from the config for encoding. `written` is text, or a list for an array or a tuple. */
export function toArgument(parameter: AbiParameter, written: unknown): unknown {
  const { type } = parameter;
  const [, itemType, length] = /^(.*)\[(\d*)\]$/.exec(type) ?? [];
  const wrong = new Error(`has a value that is no ${type}.`);
  if (itemType || 'components' in parameter) {
    if (!Array.isArray(written)) throw wrong;
    const parts =
      itemType || !('components' in parameter)
        ? written.map(() => ({ ...parameter, type: itemType ?? '' }))
        : parameter.components;
    if (written.length !== (length ? Number(length) : parts.length)) throw wrong;
    return parts.map((part, index) => toArgument(part, written[index]));
  }
  if (typeof written !== 'string') throw wrong;
  const [, kind, size = ''] = /^(\D+)(\d*)$/.exec(type) ?? [];
  if (kind === 'string') return written;
  if (kind === 'bool' && /^(true|false)$/i.test(written)) return /true/i.test(written);
  if (kind === 'address' && ADDRESS.test(written)) return written.toLowerCase();
  if (kind === 'bytes' && new RegExp(`^0x([\\da-f]{2})${size ? `{${size}}` : '*'}$`, 'i').test(written))
    return written;
  if ((kind === 'uint' || kind === 'int') && /^(-?\d{1,80}|0x[\da-f]{1,64})$/i.test(written)) {
    const number = BigInt(written);
    if ((kind === 'int' ? BigInt.asIntN : BigInt.asUintN)(Number(size || 256), number) === number)
      return number;
  }
  throw wrong;
}

/** Numbers become their digits, so that they stay exact. Hex goes into lower case, as in `inLowerHex`. */
export function toComparable(decoded: unknown): JsonValue {
  const json = JSON.stringify(decoded, (_, value: unknown) => {
    if (typeof value === 'bigint') return `${value}`;
    return typeof value === 'string' && /^0x[\da-f]*$/i.test(value) ? value.toLowerCase() : value;
  });
  return JSON.parse(json) as JsonValue;
}

/** An address is the same in any letter case. */
export function inLowerHex(comparison: Comparison): Comparison {
  return mapComparison(comparison, (written) =>
    written.replace(/\b0x[\da-f]+\b/gi, (hex) => hex.toLowerCase()),
  );
}
