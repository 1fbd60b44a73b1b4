import { DOMParser, type Element } from '@xmldom/xmldom';
import { MAX_NESTING } from './body';
import { Failure } from './failure';

export const SOAP_NAMESPACES = {
  '1.1': 'http://schemas.xmlsoap.org/soap/envelope/',
  '1.2': 'http://www.w3.org/2003/05/soap-envelope',
} as const;
export type SoapVersion = keyof typeof SOAP_NAMESPACES;

export interface Envelope {
  version: SoapVersion;
  /** `code` is without its prefix. */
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

/** A comment, a CDATA section or a tag, whole. One that is not closed takes the rest, so nothing is read twice. */
const MARKUP = /<!--[^]*?(?:-->|$)|<!\[CDATA\[[^]*?(?:\]\]>|$)|<(?:"[^"]*"?|'[^']*'?|[^>"']+)*>?/g;

/** The parser has no limit of its own. */
function assertShallow(xml: string): void {
  let depth = 0;
  for (const [markup] of xml.matchAll(MARKUP)) {
    if (markup.startsWith('</')) depth--;
    else if (!/^<[!?]/.test(markup) && !markup.endsWith('/>') && ++depth > MAX_NESTING)
      throw new Failure(`The XML is nested more than ${MAX_NESTING} levels deep.`);
  }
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
    return new DOMParser({ onError }).parseFromString(xml.trim(), 'text/xml').documentElement;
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
