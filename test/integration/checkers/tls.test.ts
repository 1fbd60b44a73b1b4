import { rmSync } from 'node:fs';
import { expect, test } from 'vitest';
import { runCheck } from '@/checkers/run';
import { certificate, trustedPair } from '../../support/certificates';
import { check, targetOf, tempFile } from '../../support/files';
import { serveHttp } from '../../support/net';

const ok = (_, response) => response.end();

async function reasonAgainst(pem, tls = undefined) {
  const { url } = await serveHttp(ok, pem);
  return (await check({ type: 'http', url, tls })).reason;
}

test('a certificate passes when its authority is named, and not otherwise', async () => {
  const { pem, authority, ca_file } = await trustedPair();
  expect(await reasonAgainst(pem, { ca_file })).toBeNull();
  expect(await reasonAgainst({ ...pem, cert: pem.cert + authority.pem.cert })).toMatch(
    /authority that we do not know/,
  );
  expect(await reasonAgainst((await certificate()).pem)).toMatch(/self-signed/);
});

test('an expired certificate, and one for another name, say so', async () => {
  const expired = await trustedPair({ daysLeft: -1 });
  expect(await reasonAgainst(expired.pem, { ca_file: expired.ca_file })).toMatch(/has expired/);
  const { pem, ca_file } = await trustedPair({ names: ['shop.test'] });
  expect(await reasonAgainst(pem, { ca_file })).toMatch(/for another name.*no other address is\.$/);
  expect(await reasonAgainst(pem, { ca_file, server_name: 'shop.test' })).toBeNull();
});

test.each([
  ['a key', (pem) => pem.key, /ca_file: holds no certificate/],
  ['other text', () => 'Hello', /ca_file: .*is not a PEM file/],
])('a ca_file with %s is refused in the config', async (_, contents, problem) => {
  const ca_file = tempFile('ca.pem', contents((await certificate()).pem));
  expect(() => targetOf({ type: 'http', url: 'https://shop.test', tls: { ca_file } })).toThrow(problem);
});

test('a chain without its intermediate is called incomplete, and passes with verify: false', async () => {
  const root = await certificate({ isAuthority: true });
  const intermediate = await certificate({ isAuthority: true, issuer: root });
  const { pem } = await certificate({ issuer: intermediate });
  expect(await reasonAgainst(pem, { ca_file: root.certFile })).toMatch(/chain is incomplete/);
  expect(await reasonAgainst(pem, { verify: false })).toBeNull();
  expect(
    await reasonAgainst({ ...pem, cert: pem.cert + intermediate.pem.cert }, { ca_file: root.certFile }),
  ).toBeNull();
});

test('a client certificate is presented', async () => {
  const { pem, authority, ca_file } = await trustedPair();
  const client = await certificate({ issuer: authority });
  const demanding = { ...pem, ca: authority.pem.cert, requestCert: true };
  expect(
    await reasonAgainst(demanding, { ca_file, cert_file: client.certFile, key_file: client.keyFile }),
  ).toBeNull();
  expect(await reasonAgainst(demanding, { ca_file })).toMatch(/asks for a client certificate/);
});

test('every check has a fresh connection and a full handshake, so a swapped certificate shows at once', async () => {
  const { pem, ca_file } = await trustedPair();
  const resumed = [];
  const site = await serveHttp(
    ({ socket }, response) => response.end(void resumed.push(socket.isSessionReused())),
    pem,
  );
  const target = targetOf({ type: 'http', url: site.url, tls: { ca_file } });
  await runCheck(target);
  await runCheck(target);
  expect([site.connections, resumed]).toEqual([2, [false, false]]);
  site.server.setSecureContext((await certificate()).pem);
  expect((await runCheck(target)).status).toBe('down');
});

test('https to a plain port says that the server has no TLS', async () => {
  const { addr } = await serveHttp(ok);
  expect((await check({ type: 'http', url: `https://${addr}` })).reason).toMatch(/did not answer with TLS/);
});

test("a ca_file that has vanished is our fault, not the target's", async () => {
  const { pem, ca_file } = await trustedPair();
  const target = targetOf({ type: 'http', url: (await serveHttp(ok, pem)).url, tls: { ca_file } });
  rmSync(ca_file);
  expect(await runCheck(target)).toMatchObject({
    status: 'unknown',
    reason: expect.stringContaining(ca_file),
  });
});
