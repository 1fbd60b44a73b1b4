// Query parameters. For a cached route, each parameter is normalised first: all invalid values become one value, and
// all values that match nothing become another. Made-up values then share a cached answer, and cost no render.
import * as z from 'zod';
import { ApiError } from '@/lib/base/core/errors';
import { isoTime } from '@/lib/base/core/time-format';
import type { Audience } from '@/lib/domain/views/reader';
import type { Site } from '@/lib/domain/views/site';

/** What the client may know to exist. */
export type Visible = Pick<
  Site,
  'hasService' | 'hasIncident' | 'hasWindow' | 'hasMonth' | 'hasGroup' | 'hasTag'
>;

const yes = (): boolean => true;
/** For an admin, the handler itself says what does not exist. */
export const EVERYTHING: Visible = {
  hasService: yes,
  hasIncident: yes,
  hasWindow: yes,
  hasMonth: yes,
  hasGroup: yes,
  hasTag: yes,
};

/**
 * Whether the client may know that an id exists. `movedTo` gives the new id of something that was renamed or merged.
 */
export type Lookup = ((id: string, visible: Visible) => boolean) & {
  movedTo?(id: string, site: Site, audience: Audience): string | undefined;
  /** False for something that has ended, whose render can wait while the server is busy. */
  isCurrent?(id: string, site: Site): boolean;
};

export const isService: Lookup = (id, visible) => visible.hasService(id);
isService.movedTo = (id, site, audience) => site.renamedService(id, audience);
export const isIncident: Lookup = (id, visible) => visible.hasIncident(id);
isIncident.movedTo = (id, site, audience) => site.movedIncident(id, audience);
isIncident.isCurrent = (id, site) => site.isIncidentOpen(id);
export const isWindow = (id: string, visible: Visible): boolean => visible.hasWindow(id);

export interface Parameter<Value = unknown> {
  /** For openapi.json. */
  schema: z.ZodType;
  /** The values for the cache key. If this throws `InvalidValue`, they are replaced by a value that `parse` refuses. */
  normalise(values: string[], visible: Visible): string[];
  /** Throws an error whose message completes "The parameter must be". `values` is empty if the parameter is absent. */
  parse(values: string[]): Value;
}

export type Parameters = Record<string, Parameter>;
export type ValuesOf<Query extends Parameters> = { [Name in keyof Query]: ReturnType<Query[Name]['parse']> };

const INVALID = '-';
/** Values that match no group, tag or id. A config cannot contain NUL, and ids have 15 digits at most. */
const NO_TEXT = '\0:';
const NO_ID = `${Number.MAX_SAFE_INTEGER}`;

class InvalidValue extends Error {}

function sorted(values: string[]): string[] {
  return [...new Set(values)].sort();
}

/** Several words may be given by repeating the parameter, or separated by commas. */
function parseWords<Word extends string>(values: string[], allowed: readonly Word[]): Word[] {
  return values
    .flatMap((value) => value.split(',').filter(Boolean))
    .map((text) => {
      const word = allowed.find((each) => each === text);
      if (!word) throw new InvalidValue(`one of ${allowed.join(', ')}`);
      return word;
    });
}

function parseWholeNumber(text: string, max: number): number {
  const value = /^\d+$/.test(text) ? Number(text) : 0;
  if (value < 1 || value > max) throw new InvalidValue(`a whole number from 1 to ${max}`);
  return value;
}

function parseTime(text: string): number {
  const at = /^\d{4}-\d\d-\d\dT.*(Z|[+-]\d\d:\d\d)$/.test(text) ? Date.parse(text) : NaN;
  if (Number.isNaN(at)) throw new InvalidValue('a time such as 2026-01-31T12:00:00Z');
  return at;
}

function parseTags(values: string[]): string[] {
  if (values.some((tag) => !tag.includes(':'))) throw new InvalidValue('written as key:value');
  return values;
}

export function anyOf<Word extends string>(allowed: readonly Word[]): Parameter<Word[]> {
  return {
    schema: z.array(z.enum(allowed)),
    normalise: (values) => sorted(parseWords(values, allowed)),
    parse: (values) => parseWords(values, allowed),
  };
}

export function oneOf<Word extends string>(allowed: readonly Word[], fallback: Word): Parameter<Word> {
  return {
    schema: z.enum<readonly string[]>(allowed).default(fallback),
    normalise: (values) => parseWords(values, allowed).slice(0, 1),
    parse: (values) => parseWords(values, allowed)[0] ?? fallback,
  };
}

export function flag(description: string): Parameter<boolean> {
  const parse = (values: string[]): boolean => parseWords(values, ['true', 'false']).includes('true');
  return { schema: z.boolean().describe(description), normalise: (values) => [`${parse(values)}`], parse };
}

export function wholeNumber({ max, fallback }: { max: number; fallback: number }): Parameter<number> {
  const parse = ([text]: string[]): number => (text ? parseWholeNumber(text, max) : fallback);
  return {
    schema: z.int().min(1).max(max).default(fallback),
    normalise: (values) => [`${parse(values)}`],
    parse,
  };
}

export const time: Parameter<number | undefined> = {
  schema: z.iso.datetime({ offset: true }),
  normalise: ([text = '']) => [isoTime(parseTime(text))],
  parse: ([text]) => (text ? parseTime(text) : undefined),
};

/** The id that a list continues from. A private id acts as an unknown one, or it could be found by guessing. */
export function cursor(exists: (id: string, visible: Visible) => boolean): Parameter<number | undefined> {
  const parse = ([text]: string[]): number | undefined =>
    text ? parseWholeNumber(text, Number.MAX_SAFE_INTEGER) : undefined;
  return {
    schema: z.int().min(1).describe('The next_before of the page before.'),
    normalise: (values, visible) => [exists(`${parse(values)}`, visible) ? `${parse(values)}` : NO_ID],
    parse,
  };
}

/**
 * Text that the handler checks itself. Do not use it on a visitors' route, since any value would get into the cache
 * key.
 */
export function freeText(description: string, { isRepeated = false } = {}): Parameter<string[]> {
  const schema = (isRepeated ? z.array(z.string()) : z.string()).describe(description);
  return { schema, normalise: (values) => values, parse: (values) => values };
}

/** A filter by group. A target must be in at least one of the groups. */
export const groups: Parameter<string[]> = {
  schema: z.array(z.string()),
  normalise(values, visible) {
    const known = values.filter((name) => visible.hasGroup(name));
    return known.length > 0 ? sorted(known) : [NO_TEXT];
  },
  parse: (values) => values,
};

/** A filter by tag. A target must have all of the tags. */
export const tags: Parameter<string[]> = {
  schema: z.array(z.string()).describe('As key:value.'),
  normalise: (values, visible) =>
    parseTags(values).every((tag) => visible.hasTag(tag)) ? sorted(values) : [NO_TEXT],
  parse: parseTags,
};

/** For a page, which ignores a value that it does not understand. */
export function firstValid(
  isValid: (value: string, visible: Visible) => boolean,
): Parameter<string | undefined> {
  return {
    schema: z.string(),
    normalise: (values, visible) => [values.find((value) => isValid(value, visible)) ?? []].flat(),
    parse: ([text]) => text,
  };
}

export function normaliseQuery(
  query: Parameters,
  search: URLSearchParams,
  visible: Visible,
): URLSearchParams {
  const kept = Object.entries(query).flatMap(([name, parameter]) => {
    const values = search.getAll(name).filter(Boolean);
    try {
      return values.length > 0 ? parameter.normalise(values, visible).map((value) => [name, value]) : [];
    } catch (error) {
      if (!(error instanceof InvalidValue)) throw error;
      return [[name, INVALID]];
    }
  });
  return new URLSearchParams(kept);
}

export function parseQuery<Query extends Parameters>(
  query: Query | undefined,
  search: URLSearchParams,
): ValuesOf<Query> {
  const values = Object.entries(query ?? {}).map(([name, parameter]) => {
    try {
      return [name, parameter.parse(search.getAll(name).filter(Boolean))];
    } catch (error) {
      if (!(error instanceof InvalidValue)) throw error;
      throw new ApiError(400, 'invalid_parameter', `The parameter "${name}" must be ${error.message}.`);
    }
  });
  return Object.fromEntries(values) as ValuesOf<Query>;
}
