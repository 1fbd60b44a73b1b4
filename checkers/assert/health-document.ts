// Reads the common formats of health endpoints. They differ mainly in their status words, and in the key that lists
// their components.
import { parseJson } from '@/lib/base/core/text';
import { isMapping } from '@/lib/base/fields/section';
import type { Body } from '@/lib/io/net/http/body';

type HealthStatus = 'pass' | 'warn' | 'fail';

const WORDS: Record<HealthStatus, string[]> = {
  pass: ['pass', 'ok', 'up', 'healthy', 'good'],
  warn: ['warn', 'degraded', 'partially available', 'unknown', 'maintenance'],
  fail: [
    'fail',
    'error',
    'bad',
    'down',
    'unhealthy',
    'out_of_service',
    'unavailable',
    'timeout during health check',
  ],
};

/**
 * The keys that list components: in the IETF draft and MicroProfile, Spring (two), ASP.NET (two), our own format, and
 * documents that say good, warn or bad.
 */
const COMPONENT_KEYS = ['checks', 'components', 'details', 'entries', 'results', 'targets', 'subsystems'];
const MAX_DEPTH = 8;
const MAX_NAMED = 10;

export interface Health {
  verdict: HealthStatus;
  /** Such as `DOWN: db is DOWN (timeout)`. */
  words: string;
}

interface HealthComponent {
  verdict: HealthStatus;
  words: string;
}

function healthStatusOf(word: unknown): HealthStatus | undefined {
  const plain = typeof word === 'string' ? word.trim().toLowerCase() : '';
  return (['pass', 'warn', 'fail'] as const).find((verdict) => WORDS[verdict].includes(plain));
}

function firstText(...values: unknown[]): string | undefined {
  return values.find((value): value is string => typeof value === 'string' && value !== '');
}

function outputOf({ output, description, exception, details, error }: Record<string, unknown>): string {
  const remark = firstText(output, description, exception, isMapping(details) && details.error);
  const errorText = firstText(isMapping(error) ? error.message : error);
  const remarks = [...new Set([remark, errorText])].filter(Boolean);
  return remarks.length > 0 ? ` (${remarks.join(': ')})` : '';
}

function namedComponents(listed: unknown): [string, unknown][] {
  if (Array.isArray(listed))
    return listed.map((part: unknown) => [(isMapping(part) && firstText(part.name)) || 'a part', part]);
  // The IETF draft has a list under each name, with an entry for each node.
  return Object.entries(isMapping(listed) ? listed : {}).flatMap(([name, parts]) =>
    [parts].flat().map((part): [string, unknown] => [name, part]),
  );
}

/** The innermost components that do not pass. */
function failingComponents(parent: Record<string, unknown>, path: string[]): HealthComponent[] {
  if (path.length > MAX_DEPTH) return [];
  return COMPONENT_KEYS.flatMap((key) => namedComponents(parent[key])).flatMap(([name, part]) => {
    const verdict = isMapping(part) ? healthStatusOf(part.status) : undefined;
    if (!isMapping(part) || !verdict || verdict === 'pass') return [];
    const inner = failingComponents(part, [...path, name]);
    const words = `${[...path, name].join('.')} is ${String(part.status)}${outputOf(part)}`;
    return inner.length > 0 ? inner : { verdict, words };
  });
}

function parseDocument({ text, whole }: Body): unknown {
  // By default, ASP.NET answers with only the status word.
  if (healthStatusOf(text)) return { status: text.trim() };
  return whole ? parseJson(text) : undefined;
}

/** Undefined if `body` is not a health document. */
export function readHealth(body: Body): Health | undefined {
  const document = parseDocument(body);
  const verdict = isMapping(document) ? healthStatusOf(document.status) : undefined;
  if (!isMapping(document) || !verdict) return undefined;
  // health-go lists only what failed, each with its error.
  const failures = Object.entries(isMapping(document.failures) ? document.failures : {}).map(
    ([name, error]): HealthComponent => ({
      verdict,
      words: `${name} failed (${firstText(error) ?? 'no reason given'})`,
    }),
  );
  const parts = [...failingComponents(document, []), ...failures]
    .sort((a, b) => Number(b.verdict === 'fail') - Number(a.verdict === 'fail'))
    .slice(0, MAX_NAMED)
    .map(({ words }) => words);
  const named = parts.length > 0 ? `: ${parts.join('; ')}` : '';
  return { verdict, words: `"${String(document.status)}"${outputOf(document)}${named}` };
}
