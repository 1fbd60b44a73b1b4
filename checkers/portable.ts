// Prepares a check's options for a probe, with certificates in place of their paths, and validates them on arrival.
import type { z } from 'zod';
import { rule, section } from '@/lib/base/fields/section';
import { withPem, type TlsSettings } from '@/lib/io/net/tls/settings';
import { CHECK_TYPES, checkers, type CheckType } from './registry';
import type { Check } from './run';

const schemas = new Map<CheckType, z.ZodType<object>>();

/** Throws if a file cannot be read. */
export function portableOptions({ type, options }: Pick<Check, 'type' | 'options'>): object {
  const own = checkers[type].withoutPaths?.(options) ?? options;
  const { tls } = own as { tls?: TlsSettings | false };
  return tls ? { ...own, tls: withPem(tls) } : own;
}

/** Validates, on the probe, the output of `portableOptions`. Throws if it is invalid, without quoting any value. */
export function receiveOptions(written: string, options: unknown): Pick<Check, 'type' | 'options'> {
  const type = CHECK_TYPES.find(
    (each) => each === written && !checkers[each].fedBy && !checkers[each].onlyOnHub,
  );
  if (!type) throw new Error(`it has no check of the type "${written}".`);
  const checker = checkers[type];
  const schema =
    schemas.get(type) ??
    section(checker.keys(null)).superRefine(rule((parsed, report) => checker.validate?.(parsed, report)));
  schemas.set(type, schema);

  const { data, error } = schema.safeParse(options);
  if (data) return { type, options: data };
  const [issue] = error?.issues ?? [];
  throw new Error(
    issue?.code === 'unrecognized_keys'
      ? `it does not know the key ${issue.keys.join(', ')}.`
      : `${issue?.path.join('.')} ${issue?.message}`,
  );
}
