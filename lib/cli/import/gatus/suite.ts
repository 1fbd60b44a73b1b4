// A Gatus suite as an http_flow.
import {
  asList,
  asMap,
  asText,
  optionalMap,
  Unsupported,
  type AddNote,
  type Keys,
} from '@/lib/cli/import/import-plan';
import { checkKeys } from './check';
import { jsonPathOf } from './conditions';
import { Conditions } from './expectations';
import { flagOf } from './values';

const CONTEXT_VALUE = /\[CONTEXT\]\.([\w-]+(?:\.[\w-]+)*)/g;

const nameOf = (written: string): string => written.replace(/\W/g, '_').replace(/^\d/, '_$&');

/**
 * Replaces `[CONTEXT]` references: a value that a step stores becomes a placeholder, and a suite's constant is inlined.
 */
function withContext(endpoint: Keys, context: Keys, stored: ReadonlySet<string>): Keys {
  const fill = (text: string): string =>
    text.replace(CONTEXT_VALUE, (whole, path: string) => {
      if (stored.has(path)) return `{{${nameOf(path)}}}`;
      const value = path.split('.').reduce<unknown>((inner, key) => asMap(inner)[key], context);
      if (typeof value !== 'string')
        throw new Unsupported(`it uses ${whole}, which is no single value that an earlier step stores`);
      return value;
    });
  return JSON.parse(JSON.stringify(endpoint), (_, value: unknown) =>
    typeof value === 'string' ? fill(value) : value,
  ) as Keys;
}

export function flowKeys(suite: Keys, noteOfSuite: AddNote): Keys {
  const stored = new Set<string>();
  let isPaused = false;
  const steps = asList(suite.endpoints).map((written) => {
    const endpoint = withContext(asMap(written), asMap(suite.context), stored);
    const name = asText(endpoint.name);
    const note: AddNote = (difference) => noteOfSuite(`in the step "${name}", ${difference}`);
    if (asList(endpoint.conditions).some((each) => /[<>]=? \{\{/.test(asText(each))))
      throw new Unsupported(`its step "${name}" orders by a stored value`);
    const conditions = new Conditions(endpoint.conditions, note);
    const { type, paused, ...keys } = checkKeys(endpoint, conditions, note);
    if (type !== 'http') throw new Unsupported(`its step "${name}" is not HTTP`);
    conditions.finish();
    isPaused ||= paused === true;
    if (flagOf(endpoint['always-run'], note))
      note('always-run is left out: the flow ends at its first failure');
    const save = Object.entries(asMap(endpoint.store)).flatMap(([key, source]) => {
      const path = /^\[BODY\](.+)$/i.exec(asText(source).trim())?.[1];
      if (path) stored.add(key);
      else note(`${asText(source)} is not saved`);
      return path ? [[nameOf(key), jsonPathOf(path)] as const] : [];
    });
    return { name, ...keys, save: optionalMap(Object.fromEntries(save)) };
  });
  noteOfSuite('its steps are one service here, and share their cookies');
  return { type: 'http_flow', paused: isPaused || undefined, steps };
}
