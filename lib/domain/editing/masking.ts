// A stored secret is never shown again, and never sent anywhere but where it was typed for.
import { isDeepStrictEqual } from 'node:util';
import { MASK } from '@/lib/base/core/secrets';
import { oneLine } from '@/lib/base/core/text';
import { timeName } from '@/lib/base/fields/section';
import type { Config } from '@/lib/data/config/config';
import { yamlOf, type Keys, type Subject } from '@/lib/data/config/edited-file';
import { findSecrets, maskSecrets } from '@/lib/data/config/secrets';
import { commonKeys } from '@/lib/data/config/sections/target';
import { InvalidInput } from '@/lib/domain/admin/requests';

const MAX_SHOWN_LENGTH = 200;
/** Besides the keys that all targets have, these only judge an answer, and cannot change where a check connects to. */
const JUDGING_KEY = /^(expect|degraded|reject|cert_)/;

export function maskedKeys(config: Config, { kind, id }: Subject, keys: Keys): Keys {
  if (kind === 'page') return keys;
  const known = config.targets.find((target) => target.id === id)?.secrets ?? [];
  const secrets = [...known, ...findSecrets(keys, () => [])];
  return Object.fromEntries(
    Object.entries(keys).map(([key, value]) => [
      key,
      isCommon(key) ? value : maskSecrets(value, secrets, key),
    ]),
  );
}

function isCommon(key: string): boolean {
  return Object.keys(commonKeys).some((common) => {
    const name = timeName(common);
    return name ? key === name || key.startsWith(`${name}_`) : key === common;
  });
}

/**
 * Refuses changes that have a mask in place of a secret, or that could send a stored secret somewhere else. `connects` is
 * false for a target that others call, which sends nothing.
 */
export function assertSecretsStay(stored: Keys, masked: Keys, changes: Keys, connects: boolean): void {
  const withSecret = Object.keys(stored).filter((key) => !isDeepStrictEqual(stored[key], masked[key]));
  const halfTyped = withSecret.filter((key) => JSON.stringify(changes[key] ?? '').includes(MASK));
  const redirecting = Object.keys(changes).find(
    (key) => key === 'locations' || !(isCommon(key) || JUDGING_KEY.test(key)),
  );
  const problems = [
    ...halfTyped.map((field) => ({
      field,
      rule: `has a hidden part. Type that part again, in place of ${MASK}.`,
    })),
    ...withSecret
      .filter((key) => connects && redirecting && !(key in changes))
      .map((field) => ({
        field,
        rule: `has a hidden part, and must be typed again when ${redirecting} changes.`,
      })),
  ];
  if (problems.length > 0) throw new InvalidInput(problems);
}

function shown(key: string, value: unknown): string {
  if (value === undefined) return 'not set';
  if (key === 'logo') return 'an image';
  return oneLine(
    typeof value === 'string'
      ? value
      : yamlOf(value)
          .replaceAll('\n', ', ')
          .replace(/(^|, )- /g, '$1'),
    MAX_SHOWN_LENGTH,
  );
}

/** A line for each key that differs. Each version comes with its masked copy, which is what the line shows. */
export function describeChanges(
  before: { keys: Keys; masked: Keys },
  after: { keys: Keys; masked: Keys },
): string[] {
  return Object.keys({ ...before.keys, ...after.keys })
    .filter((key) => !isDeepStrictEqual(before.keys[key], after.keys[key]))
    .map((key) =>
      key in before.keys
        ? `${key}: ${shown(key, before.masked[key])} → ${shown(key, after.masked[key])}`
        : `${key}: ${shown(key, after.masked[key])}`,
    );
}
