import type { z } from 'zod';
import { maskUrl } from '@/lib/core/secrets';
import { checkedText, choice, httpUrl, rawText } from '@/lib/schema/fields';
import type { BaseDir, Checker, OptionsOf } from './checker';
import { expectTexts, MAX_ANSWER_BYTES, readBody, type Body } from './net/body';
import { explainWith, Failure } from './net/failure';
import { fetchUrl, type Fetched } from './net/http-fetch';
import { headersKey, textsKey, validateUrlTls } from './net/http-keys';
import { readEnvelope, SOAP_NAMESPACES, type SoapVersion } from './net/soap-envelope';
import { tlsKey } from './net/tls';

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
    headers: headersKey(),
    expect_body: textsKey(),
    tls: tlsKey(baseDir),
  }) satisfies z.ZodRawShape;

type Options = OptionsOf<typeof keys>;

function soapHeaders(version: SoapVersion, action: string): Record<string, string> {
  if (version === '1.1') return { 'content-type': 'text/xml; charset=utf-8', soapaction: `"${action}"` };
  return { 'content-type': `application/soap+xml; charset=utf-8${action && `; action="${action}"`}` };
}

function judge(options: Options, { status, summary }: Fetched, body: Body): string {
  if (!body.whole)
    throw new Failure('The answer is over 1 MB, which is more than we read. Call a smaller operation.');
  const envelope = readEnvelope(body.text);
  const fault = envelope?.fault;
  if (fault) {
    const described = `a ${fault.code || 'SOAP'} fault: ${fault.text || '(no text)'}`;
    // Our empty Body asks for nothing. A service that blames us for it has parsed it, and so is working.
    if (options.soap_envelope || !/^(Client|Sender)(\.|$)/.test(fault.code)) {
      throw new Failure(`The service answered with ${described}`);
    }
    expectTexts(body, options.expect_body);
    return `It refused our empty request, as expected, with ${described}`;
  }
  if (status < 200 || status > 299) throw new Failure(`Expected a SOAP answer, but got ${summary}`);
  const oneWayAccepted = status === 202 && body.text.trim() === '';
  if (!envelope && !oneWayAccepted) {
    const what = /<html/i.test(body.text) ? 'an HTML page, not' : 'not';
    throw new Failure(`The answer is ${what} a SOAP envelope. Check the URL and any login in front of it.`);
  }
  expectTexts(body, options.expect_body);
  return summary;
}

export const soap: Checker<Options> = {
  keys,
  address: ({ url, soap_action }) => `${maskUrl(url)} ${soap_action}`,

  validate(options, report) {
    validateUrlTls(options, report);
    const written = options.soap_envelope && versionOf(options.soap_envelope);
    if (written && options.soap_version && written !== options.soap_version) {
      report('soap_version', `differs from soap_envelope, which is SOAP ${written}. Remove this key.`);
    }
  },

  async probe(options, deadline) {
    const { soap_envelope, soap_version = '1.1' } = options;
    const version = soap_envelope ? versionOf(soap_envelope) : soap_version;
    const request = {
      url: new URL(options.url),
      method: 'POST',
      headers: { ...soapHeaders(version, options.soap_action), ...options.headers },
      body: soap_envelope ?? `<s:Envelope xmlns:s="${SOAP_NAMESPACES[version]}"><s:Body/></s:Envelope>`,
      tls: options.tls || {},
    };
    const fetched = await fetchUrl(request, true, deadline);
    try {
      return judge(options, fetched, await readBody(fetched.response, deadline));
    } catch (error) {
      throw explainWith(error, { detail: fetched.summary });
    }
  },
};
