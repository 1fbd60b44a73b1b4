import { describe, expect, test } from 'vitest';
import { check } from '../support/files';
import { serveHttp } from '../support/net';
import { envelope, SOAP_12, startSoap } from '../support/soap';

const fault11 = (code) =>
  envelope(`<e:Fault><faultcode>e:${code}</faultcode><faultstring>Stock &amp; sync</faultstring></e:Fault>`);
const fault12 = (code) =>
  envelope(
    `<e:Fault><e:Code><e:Value>e:${code}</e:Value></e:Code><e:Reason><e:Text>Stock &amp; sync</e:Text></e:Reason></e:Fault>`,
    SOAP_12,
  );

async function against(status, body, options = {}) {
  const { url } = await serveHttp((_, response) => response.writeHead(status).end(body));
  return check({ type: 'soap', url, soap_action: 'urn:a', ...options });
}

describe.each(['1.1', '1.2'])('a real SOAP %s service', (version) => {
  test("is up while it answers, and down with the fault's own text", async () => {
    const service = await startSoap({ version });
    expect((await check({ ...service.target, expect_body: 'ready' })).status).toBe('up');
    expect((await check({ ...service.target, expect_body: 'idle' })).reason).toMatch(
      /does not contain "idle"/,
    );
    service.fault =
      version === '1.1'
        ? { faultcode: 'soap:Server', faultstring: 'The depot is closed' }
        : { Code: { Value: 'soap:Receiver' }, Reason: { Text: 'The depot is closed' } };
    expect(await check(service.target)).toMatchObject({
      status: 'down',
      reason: expect.stringContaining('The depot is closed'),
    });
  });
});

test.each([
  ['1.1', { 'content-type': 'text/xml; charset=utf-8', soapaction: '"urn:a"' }],
  ['1.2', { 'content-type': 'application/soap+xml; charset=utf-8; action="urn:a"' }],
])(
  'a %s request has the headers of its version, and an empty Body by default',
  async (soap_version, headers) => {
    let seen;
    const { url } = await serveHttp(async (request, response) => {
      seen = { ...request.headers, body: (await request.toArray()).join('') };
      response.end(envelope(''));
    });
    await check({ type: 'soap', url, soap_action: 'urn:a', soap_version });
    expect(seen).toMatchObject({ ...headers, body: expect.stringContaining('<s:Body/>') });
  },
);

test.each([
  ['a fault with status 200', 200, fault11('Server'), /Server fault: Stock & sync/],
  ['a Receiver fault', 500, fault12('Receiver'), /Receiver fault: Stock & sync/],
  ['a login page', 200, '<!DOCTYPE html><html><body>Sign in<br></body></html>', /HTML page/],
  ['a 404', 404, 'Not here', /HTTP 404/],
  ['an envelope in another namespace', 200, envelope('', 'urn:other'), /not a SOAP envelope/],
  ['half an envelope', 200, envelope('<a>').slice(0, -20), /not a SOAP envelope/],
  ['an entity', 200, `<!DOCTYPE e [<!ENTITY a "b">]>${envelope('&a;')}`, /not a SOAP envelope/],
])('%s is down', async (_, status, body, reason) => {
  expect(await against(status, body)).toMatchObject({
    status: 'down',
    reason: expect.stringMatching(reason),
  });
});

test.each([
  [500, fault11('Client')],
  [500, fault11('Client.NoOperation')],
  [400, fault12('Sender')],
])('a fault that blames us (%d) is up only without an envelope', async (status, body) => {
  expect((await against(status, body)).status).toBe('up');
  expect((await against(status, body, { soap_envelope: envelope('<Ping/>') })).status).toBe('down');
});

test("an element named Fault in the service's own namespace is no fault", async () => {
  expect((await against(200, envelope('<Fault xmlns="urn:depot">none</Fault>'))).status).toBe('up');
});
