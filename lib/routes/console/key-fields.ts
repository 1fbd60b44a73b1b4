// Makes a target's form of its type's schema, and reads the form back into keys.
import * as z from 'zod';
import { checkers, type CheckType } from '@/checkers/registry';
import { writeDuration } from '@/lib/base/core/duration';
import { messageOf } from '@/lib/base/core/errors';
import { capitalised, namesOf, oneLine } from '@/lib/base/core/text';
import { timeName } from '@/lib/base/fields/section';
import { UNIT_SUFFIXES } from '@/lib/base/fields/time';
import { readFlag } from '@/lib/base/fields/values';
import { dataOf, yamlOf, type Keys } from '@/lib/data/config/edited-file';
import { appliesTo, commonKeys, targetSection } from '@/lib/data/config/sections/target';
import { invalid } from '@/lib/domain/admin/requests';
import { SHOWN_FIELD, type FormValues, type KeyField } from '@/lib/domain/views/console-types';

type Schema = z.core.JSONSchema.JSONSchema;

const BASIC_KEYS = ['name', 'group', 'description', 'public', 'max_silence'];
/** Of the keys that all targets have, those that people look for first. */
const EARLY_KEYS = ['interval', 'timeout', 'depends_on'];
const ID_KEYS = ['of', 'depends_on'];
const MAX_HINTED_IDS = 20;
const ACRONYMS = /\b(url|dsn|tls|json|dns|ip|soap|html|rdap)\b/g;
const LABELS: Partial<Record<string, string>> = { addr: 'Address', of: 'Members', public: 'Visitors see it' };
const HINTS: Partial<Record<string, string>> = {
  group: 'Services with the same group are shown together.',
  of: "Each member's id, on a line of its own.",
  depends_on: "Each target's id, on a line of its own.",
  headers: 'One on each line, as in “X-Key: abc”.',
  tags: 'One on each line, as in “team: payments”.',
  auth: 'For a login, write three lines: “type: basic”, “username: …” and “password: …”.',
};

function isScalar({ type, anyOf }: Schema): boolean {
  return anyOf
    ? anyOf.every((each) => isScalar(each as Schema))
    : type !== undefined && !/object|array/.test(`${type}`);
}

function kindOf(schema: Schema): KeyField['kind'] {
  if (schema.type === 'boolean' || schema.enum) return 'choice';
  if (schema.type === 'array' && isScalar(schema.items as Schema)) return 'lines';
  return isScalar(schema) ? 'text' : 'yaml';
}

function textOf(kind: KeyField['kind'], value: unknown): string {
  if (value === undefined || value === null) return '';
  if (kind === 'lines' && Array.isArray(value)) return value.join('\n') || '[]';
  return kind === 'yaml' || typeof value !== 'string' ? yamlOf(value) : value;
}

function hintOf(kind: KeyField['kind'], { default: fallback }: Schema, isTime: boolean): string {
  const form = {
    text: isTime ? 'Such as 30s or 5m.' : '',
    choice: '',
    lines: 'One on each line.',
    yaml: 'As in YAML.',
  };
  const isPlain =
    fallback !== undefined && fallback !== null && fallback !== '' && typeof fallback !== 'object';
  const shown = isTime && typeof fallback === 'number' ? writeDuration(fallback) : `${fallback as string}`;
  return `${form[kind]}${isPlain && kind !== 'choice' ? ` The default is ${shown}.` : ''}`.trim();
}

function fieldOf(schemaKey: string, schema: Schema, isRequired: boolean, keys: Keys): KeyField {
  const time = timeName(schemaKey);
  // A length of time that was written by hand keeps its spelling, such as interval_seconds.
  const spelling = time && Object.keys(UNIT_SUFFIXES).find((suffix) => time + suffix in keys);
  const key = time ? time + (spelling ?? '') : schemaKey;
  const kind = time ? 'text' : kindOf(schema);
  const isFlag = schema.type === 'boolean';
  const value = textOf(kind, isFlag && key in keys ? `${readFlag(keys[key]) as boolean}` : keys[key]);
  const choices = isFlag ? ['true', 'false'] : (schema.enum ?? []).map(String);
  return {
    key,
    label:
      LABELS[key] ?? capitalised(key.replaceAll('_', ' ').replace(ACRONYMS, (word) => word.toUpperCase())),
    kind,
    choices: kind === 'choice' ? [...new Set([...choices, value].filter(Boolean))] : [],
    fallback: kind === 'choice' && schema.default !== undefined ? `${schema.default as string}` : null,
    hint: HINTS[key] ?? hintOf(kind, schema, Boolean(time) && !spelling),
    isRequired,
    isBasic: isRequired || BASIC_KEYS.includes(key) || value !== '',
    value,
  };
}

/** The name, what the type requires, the everyday keys, the type's other keys, and then the rest. */
function rankOf({ key, isRequired }: KeyField): number {
  const isCommon = key in commonKeys || `${key}_ms` in commonKeys;
  const tests = [
    key === 'name',
    isRequired,
    BASIC_KEYS.includes(key),
    EARLY_KEYS.includes(key),
    !isCommon,
    true,
  ];
  return tests.indexOf(true);
}

/** `keys` has the values, with secrets masked. `targets` are those that a field may name. */
export function fieldsOf(type: CheckType, keys: Keys, targets: readonly { id: string }[] = []): KeyField[] {
  const describing = { io: 'input', unrepresentable: 'any' } as const;
  const { properties = {}, required = [] } = z.toJSONSchema(targetSection(type, null), describing);
  const shape: z.ZodRawShape = { ...commonKeys, ...checkers[type].keys(null) };
  const withDefault = (key: string, schema: Schema): Schema => ({
    ...schema,
    default: z.safeParse(shape[key] ?? z.never(), undefined).data,
  });
  const ids = namesOf(
    targets.map(({ id }) => id),
    MAX_HINTED_IDS,
  );
  const withIds = (field: KeyField): KeyField =>
    ID_KEYS.includes(field.key) && ids ? { ...field, hint: `${field.hint} The ids are ${ids}.` } : field;
  return Object.entries(properties)
    .filter(([key]) => key !== 'type' && key !== 'id' && appliesTo(type, key))
    .map(([key, schema]) =>
      withIds(fieldOf(key, withDefault(key, schema as Schema), required.includes(key), keys)),
    )
    .sort((a, b) => rankOf(a) - rankOf(b));
}

function valueOf({ key, kind }: KeyField, typed: string): unknown {
  if (typed.trim() === '') return null;
  if (kind === 'lines')
    return typed.trim() === '[]' ? [] : typed.split('\n').flatMap((line) => line.trim() || []);
  if (kind !== 'yaml') return typed;
  try {
    return dataOf(typed);
  } catch (error) {
    throw invalid(key, `is not YAML: ${oneLine(messageOf(error))}.`);
  }
}

/** A field's text, and whether its user has changed it. */
export function typedIn(formValues: FormValues, key: string): { typed: string; isChanged: boolean } {
  const [typed = '', shown = ''] = [key, SHOWN_FIELD + key].map((name) =>
    formValues[name]?.[0]?.replaceAll('\r\n', '\n'),
  );
  return { typed, isChanged: key in formValues && typed !== shown };
}

/** Only the fields that the user has changed, so that someone else's change to another field stays. */
export function changedKeys(fields: readonly KeyField[], formValues: FormValues): Keys {
  return Object.fromEntries(
    fields.flatMap((field) => {
      const { typed, isChanged } = typedIn(formValues, field.key);
      return isChanged ? [[field.key, valueOf(field, typed)]] : [];
    }),
  );
}
