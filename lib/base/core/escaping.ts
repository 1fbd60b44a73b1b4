// Keeps a value from changing the structure of the body that it is put into.
import { escapeHtml } from './text';

export type BodyFormat = 'json' | 'xml' | 'form' | 'text';

/** Decides by the Content-Type in `headers`, or by how the body begins if there is no such header. */
export function bodyFormatOf(headers: Record<string, string>, body: string): BodyFormat {
  const [, type] = Object.entries(headers).find(([name]) => name.toLowerCase() === 'content-type') ?? [];
  if (type === undefined ? /^\s*(\[|\{(?![{%]))/.test(body) : /json/i.test(type)) return 'json';
  if (type === undefined ? /^\s*</.test(body) : /xml|html/i.test(type)) return 'xml';
  return (type === undefined ? /^[\w.-]+=/.test(body) : /urlencoded/i.test(type)) ? 'form' : 'text';
}

export function encodeForUrl(text: string): string {
  // Through a Buffer, since encodeURIComponent throws on half a surrogate pair.
  return encodeURIComponent(Buffer.from(text).toString());
}

/** For JSON, the result is the content of a string, without the quotes around it. */
export const ESCAPE: Record<BodyFormat, (text: string) => string> = {
  json: (text) => JSON.stringify(text).slice(1, -1),
  xml: escapeHtml,
  form: encodeForUrl,
  text: (text) => text,
};
