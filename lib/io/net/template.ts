// Liquid templates that an operator writes, for a webhook's body and for the `message` of an `evm_events` target.
import type { Liquid } from 'liquidjs';
import { messageOf } from '@/lib/base/core/errors';
import { ESCAPE, type BodyFormat } from '@/lib/base/core/escaping';
import { listOf, oneLine } from '@/lib/base/core/text';
import { loadPackage } from '@/lib/base/host/packages';

export const MAX_TEMPLATE_LENGTH = 100_000;
const RENDER_WITHIN_MS = 1000;
/** The most characters and list items that a template's filters may allocate. */
const MAX_ALLOCATED = 2 ** 25;

const engines = new Map<BodyFormat, Liquid>();

function textOf(value: unknown): string {
  return typeof value === 'string'
    ? value
    : value === undefined || value === null
      ? ''
      : JSON.stringify(value);
}

function engineFor(format: BodyFormat): Liquid {
  const known = engines.get(format);
  if (known) return known;
  const engine = new (loadPackage('liquidjs').Liquid)({
    outputEscape: (value: unknown) => ESCAPE[format](textOf(value)),
    strictFilters: true,
    // An empty set of templates keeps `include` from reading the file system.
    templates: {},
    renderLimit: RENDER_WITHIN_MS,
    memoryLimit: MAX_ALLOCATED,
  });
  // If a filter's output is already in the body's format, it must not be escaped again.
  const escapes = (
    own: BodyFormat,
    handler: (value: unknown) => string,
  ): { raw: boolean; handler: typeof handler } => ({ raw: format === own, handler });
  engine.registerFilter(
    'json',
    escapes('json', (value) => JSON.stringify(value ?? null)),
  );
  engine.registerFilter(
    'escape',
    escapes('xml', (value) => ESCAPE.xml(textOf(value))),
  );
  engine.registerFilter(
    'url_encode',
    escapes('form', (value) => ESCAPE.form(textOf(value))),
  );
  engines.set(format, engine);
  return engine;
}

/** Throws if `template` is invalid, or uses a variable that is not in `variables`. */
export function validateTemplate(template: string, variables: readonly string[]): void {
  let used: string[];
  try {
    used = engineFor('text').globalVariablesSync(template);
  } catch (error) {
    throw new Error(`is not a valid Liquid template: ${oneLine(messageOf(error), 200)}`, { cause: error });
  }
  const unknown = used.find((name) => !variables.includes(name) && name !== 'forloop');
  if (unknown) throw new Error(`uses "${unknown}", which it is not given. It has ${listOf(variables)}.`);
}

/** Each value is escaped for `format`, unless its last filter is `raw`. */
export function renderTemplate(template: string, values: object, format: BodyFormat): string {
  return engineFor(format).parseAndRenderSync(template, values) as string;
}
