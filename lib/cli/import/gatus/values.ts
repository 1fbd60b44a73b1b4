// Gatus's config files, and how it reads the values in them.
import { readdirSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { HOUR_MS, MINUTE_MS, SECOND_MS } from '@/lib/base/core/duration';
import { isMapping } from '@/lib/base/fields/section';
import {
  asText,
  Unsupported,
  variable,
  VARIABLE,
  type AddNote,
  type Keys,
} from '@/lib/cli/import/import-plan';
import { readYamlMap, refusal } from '@/lib/cli/import/yaml-file';

const UNITS_MS: Record<string, number> = {
  ns: 1e-6,
  us: 1e-3,
  µs: 1e-3,
  ms: 1,
  s: SECOND_MS,
  m: MINUTE_MS,
  h: HOUR_MS,
};
const DURATION_PART = /(\d+\.?\d*|\.\d+)(ns|us|µs|ms|s|m|h)/g;

/** Gatus replaces variables in the text, before it reads that as YAML. */
function markVariables(text: string): string {
  return text.replace(/\$\$|\$\{(\w+)\}|\$([A-Za-z_]\w*)/g, (_, braced?: string, bare?: string) => {
    const name = braced ?? bare;
    return name ? variable(name) : '$';
  });
}

/** Maps merge, and lists append. */
function merged(first: Keys, second: Keys, file: string, path = ''): Keys {
  const entries = Object.entries(second).map(([key, value]): [string, unknown] => {
    const known = Object.hasOwn(first, key) ? first[key] : '';
    if (known === '' || value === '') return [key, value || known];
    if (Array.isArray(known) && Array.isArray(value)) return [key, [...known, ...value]];
    if (isMapping(known) && isMapping(value)) return [key, merged(known, value, file, `${path}${key}.`)];
    if (known === value) return [key, value];
    throw refusal(file, `another file sets ${path}${key} too, which Gatus refuses as well`);
  });
  return { ...first, ...Object.fromEntries(entries) };
}

/** A file, or all YAML files under a directory. */
export function readGatusConfig(path: string): Keys {
  if (!statSync(path, { throwIfNoEntry: false })?.isDirectory()) return readYamlMap(path, markVariables);
  // Kubernetes mounts each file a second time, in a folder whose name begins with two dots.
  const files = readdirSync(path, { recursive: true, encoding: 'utf8' }).filter(
    (name) => /\.ya?ml$/.test(name) && !/(^|\/)\.\./.test(name),
  );
  return files
    .sort()
    .map((name) => join(path, name))
    .reduce((all, file) => merged(all, readYamlMap(file, markVariables), file), {});
}

/** Replaces the variables in `value` from the current environment. Undefined if a variable is not set. */
export function resolved(value: unknown): string | undefined {
  const text = asText(value);
  const isSet = [...text.matchAll(VARIABLE)].every(([, name = '']) => process.env[name] !== undefined);
  return isSet ? text.replace(VARIABLE, (_, name: string) => process.env[name] ?? '') : undefined;
}

/** Resolves a value that decides what we write, and so cannot stay a variable. Empty if a variable is not set. */
export function settled(value: unknown, note: AddNote): string {
  const text = resolved(value);
  if (text !== asText(value))
    note(
      text === undefined
        ? `${asText(value)} was not set at the import, so Gatus's default stands in its place`
        : `${asText(value)} is replaced by the value that it had at the import`,
    );
  return text?.trim() ?? '';
}

export function flagOf(value: unknown, note: AddNote, fallback = false): boolean {
  const text = settled(value, note);
  return /^(|~|null)$/.test(text) ? fallback : /^(true|yes|on|y)$/i.test(text);
}

/** Parses a duration in Go's format, such as `1h30m`. */
export function goDurationMs(text: string): number | undefined {
  const parts = [...text.matchAll(DURATION_PART)];
  if (parts.length === 0 || parts.map(([part]) => part).join('') !== text) return undefined;
  return parts.reduce((sum, [, amount, unit = '']) => sum + Number(amount) * (UNITS_MS[unit] ?? 0), 0);
}

export function durationOf(value: unknown, note: AddNote, fallbackMs: number): number {
  const text = settled(value, note);
  const ms = /^0?$/.test(text) ? 0 : goDurationMs(text);
  if (ms === undefined) throw new Unsupported(`"${text}" is not a length of time`);
  return Math.round(ms) || fallbackMs;
}

/** The key that identifies an endpoint in Gatus's routes and database. */
export function keyOf(group: string, name: string): string {
  return [group, name]
    .map((part) =>
      part
        .trim()
        .toLowerCase()
        .replace(/[ /_.,#+&]/g, '-'),
    )
    .join('_');
}
