import * as z from 'zod';
import { hintFor } from './suggest';
import { UNIT_SUFFIXES, WrittenTime } from './time';

export function isMapping(value: unknown): value is Record<string, unknown> {
  return typeof value === 'object' && value !== null && !Array.isArray(value);
}

/** The key of a length of time without its `_ms`, or undefined for any other key. */
export function timeName(key: string): string | undefined {
  return key.endsWith('_ms') ? key.slice(0, -'_ms'.length) : undefined;
}

/**
 * Keys that other tools use, each with our keys for the same thing. We suggest the first of ours that the section has.
 */
const KEY_SYNONYMS: [typed: string[], meant: string[]][] = [
  [
    ['host', 'hostname', 'port', 'address', 'url', 'addr', 'dsn'],
    ['addr', 'dsn', 'url', 'host', 'listen'],
  ],
  [['enabled', 'disabled', 'active'], ['paused']],
  [['services', 'monitors', 'endpoints', 'checks'], ['targets']],
  [['members', 'targets', 'components'], ['of']],
  [['command', 'cmd', 'exec'], ['run']],
  [['expr', 'promql'], ['query']],
  [['degraded_if', 'warn'], ['degraded_unless']],
  [['smtp', 'channels'], ['notifier.*']],
  [['redis_url', 'locations', 'tls'], ['cluster.*']],
];

/** The likely fix for a key that is not in `shape`, in the spelling that the operator seems to prefer. */
function unknownKeyHint(typed: string, shape: z.ZodRawShape): string {
  const keys = Object.keys(shape);
  const meant = KEY_SYNONYMS.find(([words]) => words.includes(typed))?.[1].find((key) =>
    keys.includes(key.replace('.*', '')),
  );
  if (meant) return `Did you mean "${meant.replace('*', typed)}"?`;
  const names = keys.map((key) => timeName(key) ?? key);
  const withUnits = keys.flatMap((key) =>
    timeName(key) ? Object.keys(UNIT_SUFFIXES).map((suffix) => timeName(key) + suffix) : [],
  );
  const hint = hintFor(typed, [...names, ...withUnits]);
  return hint.startsWith('Did') ? hint : hintFor(typed, names);
}

/**
 * A mapping in the config. Unknown keys are refused, and an empty value counts as not set. Each key of `shape` that
 * ends in `_ms` accepts every spelling of a length of time.
 */
export function section<Shape extends z.ZodRawShape>(
  shape: Shape,
): z.ZodType<z.output<z.ZodObject<Shape, z.core.$strict>>> {
  const timeNames = new Map<string, string>();
  for (const name of Object.keys(shape).map(timeName)) {
    if (name) for (const suffix of ['', ...Object.keys(UNIT_SUFFIXES)]) timeNames.set(name + suffix, name);
  }

  function gather(input: unknown): unknown {
    if (!isMapping(input)) return input;
    const gathered: Record<string, unknown> = Object.create(null);
    for (const [key, value] of Object.entries(input)) {
      const name = timeNames.get(key);
      const field = Object.hasOwn(shape, key) ? shape[key] : name && shape[`${name}_ms`];
      if (field && (value === null || (value === '' && !z.safeParse(field, '').success))) continue;
      if (name) {
        const time = (gathered[`${name}_ms`] ??= new WrittenTime(name)) as WrittenTime;
        time.spellings.push({ key, value });
      } else gathered[key] = value;
    }
    return gathered;
  }

  // One hint a line, in the order of the keys: zod reports all unknown keys of a mapping as one issue.
  const error: z.core.$ZodErrorMap = (issue) =>
    issue.code === 'unrecognized_keys'
      ? issue.keys
          .slice(0, 100)
          .map((key) => unknownKeyHint(key, shape))
          .join('\n')
      : undefined;
  return z.preprocess(gather, z.strictObject(shape, { error }));
}

/** Reports a problem with one key of a section. */
export type Report = (key: string, message: string) => void;

/** Turns a rule that spans several keys into a refinement. */
export function rule<Value>(
  check: (value: Value, report: Report) => void,
): (value: Value, context: z.RefinementCtx) => void {
  return (value, context) =>
    check(value, (key, message) => context.addIssue({ code: 'custom', path: [key], message }));
}

/** A named entry whose `type` picks its schema. Each schema is made when it is first needed. */
export function byType<Type extends string, Entry>(
  { name, type: typeKey }: { name: z.ZodType; type: z.ZodType<Type> },
  sectionOf: (type: Type) => z.ZodType<Entry>,
): z.ZodType<Entry> {
  const sections = new Map<Type, z.ZodType<Entry>>();
  const untyped = z.looseObject({ name, type: typeKey });
  return z.unknown().transform((written, context) => {
    const type = typeKey.safeParse(isMapping(written) ? written.type : undefined).data;
    if (type && !sections.has(type)) sections.set(type, sectionOf(type));
    const result = ((type && sections.get(type)) || untyped).safeParse(written);
    if (result.success) return result.data as Entry;
    for (const issue of result.error.issues) context.addIssue({ ...issue });
    return z.NEVER;
  });
}

export type OptionsOf<Keys extends (baseDir: string) => z.ZodRawShape> = z.output<
  z.ZodObject<ReturnType<Keys>>
>;
