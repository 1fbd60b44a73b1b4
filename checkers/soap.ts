import type { z } from 'zod';
import { maskUrl } from '@/lib/base/core/secrets';
import type { OptionsOf } from '@/lib/base/fields/section';
import { checkedText, choice, httpUrl, rawText } from '@/lib/base/fields/values';
import { loadPackage } from '@/lib/base/host/packages';
import { explainWith, Failure } from '@/lib/io/net/failure';
import { readBody } from '@/lib/io/net/http/body';
import type { Fetched } from '@/lib/io/net/http/fetch';
import { textsKey } from '@/lib/io/net/http/keys';
import { MAX_ANSWER_BYTES } from '@/lib/io/net/limits';
import type { BaseDir } from '@/lib/io/net/tls/pem';
import {
  readEnvelope,
  SOAP_NAMESPACES,
  xmlOf,
  type Envelope,
  type SoapVersion,
} from './assert/soap-envelope';
import { TextSearch } from './assert/text-search';
import { withCertificateWatch } from './shared/certificate-watch';
import { fetchTarget, requestKeys, validateRequest } from './shared/request';

function versionOf(envelope: string): SoapVersion {
  const version = readEnvelope(envelope)?.version;
  if (!version) throw new Error('must be well-formed XML: a SOAP 1.1 or 1.2 Envelope that holds a Body.');
  return version;
}

const keys = (baseDir: BaseDir) =>
  ({
    url: httpUrl(),
    soap_action: rawText()
      .trim()
      .transform((action) => action.replace(/^"(.*)"$/, '$1'))
      .refine((action) => /^[ !#-~]*$/.test(action), 'must be one line of ASCII text without quotes.'),
    soap_envelope: checkedText(versionOf, MAX_ANSWER_BYTES).optional(),
    soap_version: choice(['1.1', '1.2']).optional(),
    expect_body: textsKey(),
    ...requestKeys(baseDir),
  }) satisfies z.ZodRawShape;

type Options = OptionsOf<typeof keys>;

function soapHeaders(version: SoapVersion, action: string): Record<string, string> {
  if (version === '1.1') return { 'content-type': 'text/xml; charset=utf-8', soapaction: `"${action}"` };
  return { 'content-type': `application/soap+xml; charset=utf-8${action && `; action="${action}"`}` };
}

/** How Apache CXF, Axis and WCF say that a Body names no operation. They report it as a server fault. */
const NO_OPERATION =
  /No binding operation info|Body not found|No such operation|Error in deserializing body of request message/;

/** A service that rejects our empty Body as the client's mistake has parsed the request, and so is working. */
function refusesEmptyBody({ code, text }: NonNullable<Envelope['fault']>): boolean {
  return /^(Client|Sender|DeserializationFailed)(\.|$)/.test(code) || NO_OPERATION.test(text);
}

function evaluate(options: Options, { status, summary }: Fetched, xml: string): string {
  const envelope = readEnvelope(xml);
  const fault = envelope?.fault;
  // Some healthy services cannot handle an empty Body: ASMX runs the method with nulls, and Spring answers 404.
  const emptyBodyHint = options.soap_envelope
    ? ''
    : ' (we sent an empty Body; set soap_envelope to send a real request)';
  if (fault) {
    const described = `a ${fault.code || 'SOAP'} fault: ${fault.text || '(no text)'}`;
    if (!options.soap_envelope && refusesEmptyBody(fault))
      return `It refused our empty request, as expected, with ${described}`;
    throw new Failure(`The service answered${emptyBodyHint} with ${described}`);
  }
  if (status < 200 || status > 299)
    throw new Failure(`Expected a SOAP answer${emptyBodyHint}, but got ${summary}`);
  const oneWayAccepted = status === 202 && xml.trim() === '';
  if (!envelope && !oneWayAccepted) {
    const what = /<html/i.test(xml) ? 'an HTML page, not' : 'not';
    throw new Failure(`The answer is ${what} a SOAP envelope. Check the URL and any login in front of it.`);
  }
  return summary;
}

export const soap = withCertificateWatch<Options>({
  keys,
  address: ({ url, soap_action }) => `${maskUrl(url)} ${soap_action}`,

  validate(options, report) {
    validateRequest(options, report);
    const written = options.soap_envelope && versionOf(options.soap_envelope);
    if (written && options.soap_version && written !== options.soap_version) {
      report('soap_version', `differs from soap_envelope, which is SOAP ${written}. Remove this key.`);
    }
  },

  load: () => Promise.resolve().then(() => loadPackage('@xmldom/xmldom')),

  async probe(options, deadline, context) {
    const { soap_envelope, soap_version = '1.1' } = options;
    const version = soap_envelope ? versionOf(soap_envelope) : soap_version;
    const request = {
      method: 'POST',
      headers: soapHeaders(version, options.soap_action),
      body: soap_envelope ?? `<s:Envelope xmlns:s="${SOAP_NAMESPACES[version]}"><s:Body/></s:Envelope>`,
    };
    const fetched = await fetchTarget(options, request, deadline, context);
    try {
      const search = new TextSearch(options.expect_body);
      const { response } = fetched;
      const xml = xmlOf(await readBody(response, deadline, search), response.headers['content-type']);
      const detail = evaluate(options, fetched, xml);
      // Search the decoded XML too, since a part of a multipart answer has its own character set.
      search.scan(xml);
      search.assertPassed();
      return detail;
    } catch (error) {
      throw explainWith(error, { detail: fetched.summary });
    }
  },
});
