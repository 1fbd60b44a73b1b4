// Fills a later step of a flow with the values that earlier steps saved. Each value is escaped for where it goes.
import { validateHeaderValue } from 'node:http';
import type { JsonValue } from 'jsonpath-rfc9535';
import { mapComparison, textOf, type Comparison } from '@/checkers/assert/comparisons';
import { bodyFormatOf, encodeForUrl, ESCAPE } from '@/lib/base/core/escaping';
import { mapValues } from '@/lib/base/core/lists';
import { Failure } from '@/lib/io/net/failure';
import type { HttpCheck } from './http-check';

export const PLACEHOLDER = /\{\{\s*([A-Za-z_]\w*)\s*\}\}/g;
const STRING_OR_PLACEHOLDER = new RegExp(`"(?:[^"\\\\]|\\\\.)*"|${PLACEHOLDER.source}`, 'gs');

/** The keys of a step that take placeholders. */
export const FILLED_KEYS = [
  'url',
  'headers',
  'body',
  'auth',
  'expect_body',
  'reject_body',
  'expect_text',
  'expect_json',
  'expect_url',
] as const;

type SavedValues = ReadonlyMap<string, JsonValue>;

function fill(template: string, saved: SavedValues, escape = ESCAPE.text): string {
  return template.replace(PLACEHOLDER, (_, name: string) => escape(textOf(saved.get(name) ?? null)));
}

function fillUrl(url: string, saved: SavedValues): string {
  const filled = fill(url, saved, encodeForUrl);
  const dotSegments = (text: string): number =>
    text
      .replace(/[?#].*/s, '')
      .split('/')
      .filter((part) => /^\.\.?$/.test(part)).length;
  // URL parsers resolve "." and ".." even when they are percent-encoded, so these cannot be escaped.
  if (dotSegments(filled) > dotSegments(url))
    throw new Failure('A saved value is "." or "..", which would change the path of the URL.');
  return filled;
}

function fillHeader(template: string, saved: SavedValues): string {
  const value = fill(template, saved);
  try {
    validateHeaderValue('value', value);
  } catch {
    throw new Failure('A saved value has a line break or a character that a header cannot hold.');
  }
  return value;
}

/** In JSON, a placeholder between quotes is a part of that string, and one outside is a whole value. */
function fillBody(body: string, headers: Record<string, string>, saved: SavedValues): string {
  const format = bodyFormatOf(headers, body);
  if (format !== 'json') return fill(body, saved, ESCAPE[format]);
  return body.replace(STRING_OR_PLACEHOLDER, (found, name?: string) =>
    name === undefined ? fill(found, saved, ESCAPE.json) : JSON.stringify(saved.get(name) ?? null),
  );
}

export function withSavedValues(step: HttpCheck, saved: SavedValues): HttpCheck {
  const { url, headers, body, auth, expect_body, reject_body, expect_text, expect_json, expect_url } = step;
  const asText = (template: string): string => fill(template, saved);
  const escapeRegExp = (text: string): string =>
    text.replace(/[^\w ]/g, (each) => (each > '~' ? each : `\\${each}`));
  const inComparison = (comparison: Comparison): Comparison =>
    mapComparison(comparison, (text, isPattern) =>
      isPattern ? fill(text, saved, escapeRegExp) : asText(text),
    );
  return {
    ...step,
    url: fillUrl(url, saved),
    headers: mapValues(headers, (value) => fillHeader(value, saved)),
    body: body && fillBody(body, headers, saved),
    auth:
      auth &&
      (auth.type === 'oauth2'
        ? auth
        : { ...auth, username: asText(auth.username), password: asText(auth.password) }),
    expect_body: expect_body?.map(asText),
    reject_body: reject_body?.map(asText),
    expect_text: expect_text && inComparison(expect_text),
    expect_json: expect_json && mapValues(expect_json, inComparison),
    expect_url: expect_url && fill(expect_url, saved, (text) => encodeForUrl(text).replaceAll('*', '%2A')),
  };
}
