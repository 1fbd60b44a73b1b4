import type { Element } from '@xmldom/xmldom';
import { loadPackage } from '@/lib/base/host/packages';
import type { Body } from '@/lib/io/net/http/body';
import { decodeText } from '@/lib/io/net/http/charset';
import { MAX_NESTING, tooLarge } from '@/lib/io/net/limits';

export const SOAP_NAMESPACES = {
  '1.1': 'http://schemas.xmlsoap.org/soap/envelope/',
  '1.2': 'http://www.w3.org/2003/05/soap-envelope',
} as const;
export type SoapVersion = keyof typeof SOAP_NAMESPACES;

export interface Envelope {
  version: SoapVersion;
  /** `code` has no namespace prefix. */
  fault: { code: string; text: string } | null;
}

function child(parent: Element | undefined, name: string, namespace?: string): Element | undefined {
  for (let node = parent?.firstChild; node; node = node.nextSibling) {
    if (node.localName === name && (!namespace || node.namespaceURI === namespace)) return node as Element;
  }
  return undefined;
}

function textOf(element: Element | undefined): string {
  return element?.textContent?.trim() ?? '';
}

/** Matches a whole comment, CDATA section or tag. An unclosed one matches to the end, so no text is scanned twice. */
const MARKUP = /<!--[^]*?(?:-->|$)|<!\[CDATA\[[^]*?(?:\]\]>|$)|<(?:"[^"]*"?|'[^']*'?|[^>"']+)*>?/g;

/** The XML parser has no depth limit of its own. */
function assertShallow(xml: string): void {
  let depth = 0;
  for (const [markup] of xml.matchAll(MARKUP)) {
    if (markup.startsWith('</')) depth--;
    else if (!/^<[!?]/.test(markup) && !markup.endsWith('/>') && ++depth > MAX_NESTING)
      throw tooLarge(`The XML is nested more than ${MAX_NESTING} levels deep. Call a simpler operation.`);
  }
}

/** Repairs a truncated document: cuts it after its last whole tag, and closes the elements that are still open. */
function closeTruncatedXml(start: string): string {
  const open: string[] = [];
  let end = 0;
  for (const { 0: markup, index } of start.matchAll(MARKUP)) {
    if (index + markup.length === start.length || open.length > MAX_NESTING) break;
    end = index + markup.length;
    if (markup.startsWith('</')) open.pop();
    else if (!/^<[!?]/.test(markup) && !markup.endsWith('/>'))
      open.push(/^<([^\s>]*)/.exec(markup)?.[1] ?? '');
  }
  return start.slice(0, end) + open.reduce((tags, name) => `</${name}>${tags}`, '');
}

/** The first part of a `multipart/related` answer, which MTOM sends. Undefined for an answer that is not multipart. */
function firstPart({ bytes }: Body, contentType: string): { text: string; whole: boolean } | undefined {
  const [, quoted, boundary = quoted] =
    /^multipart\/.*\bboundary=(?:"([^"]+)"|([^\s;]+))/is.exec(contentType) ?? [];
  if (!boundary) return undefined;
  const [, part = '', next] = bytes.toString('latin1').split(`--${boundary}`, 3);
  const blankLine = /\r?\n\r?\n/.exec(part);
  if (!blankLine) return undefined;
  const content = Buffer.from(part.slice(blankLine.index + blankLine[0].length), 'latin1');
  return { text: decodeText(content, part.slice(0, blankLine.index)), whole: next !== undefined };
}

/** The XML in an answer. If the answer is too large to keep, returns only the start, which is where a fault would be. */
export function xmlOf(body: Body, contentType = ''): string {
  const { text, whole } = firstPart(body, contentType) ?? body;
  return whole || body.whole ? text : closeTruncatedXml(text);
}

function parseXml(xml: string): Element | null {
  // SOAP forbids a document type, and refusing it leaves no entity to expand.
  if (/^\s*(<\?[^>]*>\s*)?<!DOCTYPE/i.test(xml)) return null;
  // An HTML page leaves tags open, and is no envelope anyway.
  if (!xml.includes('Envelope')) return null;
  assertShallow(xml);
  const onError = (level: string, message: string): void => {
    if (level !== 'warning') throw new Error(message);
  };
  try {
    return new (loadPackage('@xmldom/xmldom').DOMParser)({ onError }).parseFromString(xml.trim(), 'text/xml')
      .documentElement;
  } catch {
    return null;
  }
}

/** Null when `xml` is not a well-formed SOAP envelope with a Body. */
export function readEnvelope(xml: string): Envelope | null {
  const root = parseXml(xml);
  const version = (['1.1', '1.2'] as const).find((each) => SOAP_NAMESPACES[each] === root?.namespaceURI);
  if (!version || root?.localName !== 'Envelope') return null;
  const body = child(root, 'Body', SOAP_NAMESPACES[version]);
  if (!body) return null;
  const fault = child(body, 'Fault', SOAP_NAMESPACES[version]);
  if (!fault) return { version, fault: null };

  // Some servers put one version's fault into the other's envelope, so both shapes are read.
  const code = textOf(child(fault, 'faultcode') ?? child(child(fault, 'Code'), 'Value'));
  const text = textOf(child(fault, 'faultstring') ?? child(child(fault, 'Reason'), 'Text'));
  return { version, fault: { code: code.replace(/^[^:]*:/, ''), text } };
}
