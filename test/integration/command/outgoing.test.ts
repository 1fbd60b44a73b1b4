// Connections that are not checks, and that libraries make for us.
import { expect, test } from 'vitest';
import { describeOidcError, OidcClient } from '@/lib/routes/auth/oidc';
import { s3Destination } from '@/lib/routes/mirrors/s3';
import { trustedPair } from '../../support/certificates';
import { run, serve } from '../../support/command';
import { configOf } from '../../support/files';
import { serveHttp } from '../../support/net';

const pair = await trustedPair();
const KEYS = { type: 's3', bucket: 'mirror', access_key_id: 'id', secret_access_key: 'secret' };

/** A store that keeps what it is sent, unless `refusal` gives a status. */
async function startStore(refusal = () => undefined, tls = undefined) {
  const objects = new Map();
  const server = await serveHttp(async (request, response) => {
    const body = Buffer.concat(await request.toArray());
    const { pathname } = new URL(request.url, 'http://store.test');
    if (request.method !== 'PUT')
      return response.writeHead(objects.has(pathname) ? 200 : 404).end(objects.get(pathname));
    const status = refusal(pathname) ?? 200;
    if (status === 200) objects.set(pathname, body);
    response.writeHead(status).end();
  }, tls);
  return { ...server, objects };
}

test("publish trusts the system's authorities, and gets past failed writes and a limit of one a second", async () => {
  const writtenAt = new Map();
  let count = 0;
  const store = await startStore((path) => {
    if (++count % 20 === 0) return 500;
    if (Date.now() - (writtenAt.get(path) ?? 0) < 1000) return 429;
    writtenAt.set(path, Date.now());
  }, pair.pem);
  const app = await serve({ targets: [{ name: 'Phone', type: 'manual' }] });
  await app.stop();
  app.rewrite({ publish: [{ ...KEYS, endpoint: store.url }] });
  expect(await run(['publish', '-c', app.file], { env: { SSL_CERT_FILE: pair.ca_file } })).toMatchObject({
    code: 0,
  });
  expect(store.objects.has('/mirror/.nojekyll')).toBe(true);
  for (const path of ['index.html', 'service/Phone/index.html'])
    expect(String(store.objects.get(`/mirror/${path}`))).toMatch(
      /id="banner"(?:(?!<\/div>).)*This is a copy, as of/s,
    );
  expect(String(store.objects.get('/mirror/badge/Phone/uptime.svg'))).toMatch(/\d\d:00 UTC/);
});

test('a mirror takes tls and proxy', async () => {
  const [secure, proxy] = [await startStore(undefined, pair.pem), await startStore()];
  const file = { type: 'text/plain', cacheControl: 'no-cache', body: Buffer.from([0xff, 0]) };
  for (const keys of [
    { endpoint: secure.url, tls: { ca_file: pair.ca_file } },
    { endpoint: 'http://store.test', proxy: proxy.url },
  ])
    await s3Destination(configOf({ publish: [{ ...KEYS, ...keys }] }).publish[0]).write('a', file);
  expect([secure, proxy].map(({ objects }) => objects.get('/mirror/a'))).toEqual([file.body, file.body]);
});

test('single sign-on takes tls, and goes on with the token if the provider refuses its user info', async () => {
  const asked = {};
  const provider = await serveHttp(({ url }, response) => {
    const issuer = provider.url;
    const claims = { iss: issuer, aud: 'status', sub: '1', iat: 1, exp: 2 ** 32, nonce: asked.nonce };
    const jwt = (more) =>
      [{ alg: 'RS256' }, { ...claims, ...more }, {}]
        .map((part) => Buffer.from(JSON.stringify(part)).toString('base64url'))
        .join('.');
    const answers = {
      '/.well-known/openid-configuration': {
        issuer,
        authorization_endpoint: `${issuer}/auth`,
        token_endpoint: `${issuer}/token`,
        userinfo_endpoint: `${issuer}/me`,
      },
      '/token': {
        token_type: 'Bearer',
        id_token: jwt({ upn: 'ann' }),
        access_token: jwt({ realm_access: { roles: ['ops'] } }),
      },
    };
    if (!answers[url])
      return response.writeHead(401, { 'www-authenticate': 'Bearer error="invalid_token"' }).end();
    response.setHeader('content-type', 'application/json').end(JSON.stringify(answers[url]));
  }, pair.pem);
  const oidc = {
    issuer: provider.url,
    client_id: 'status',
    groups_claim: 'realm_access.roles',
    roles: { admin: ['ops'] },
  };
  const clientWith = (more) =>
    new OidcClient(
      configOf({ server: { public_url: 'https://status.test' }, auth: { oidc: { ...oidc, ...more } } }).auth
        .oidc,
      'https://status.test/back',
    );

  expect(await clientWith({}).begin().catch(describeOidcError)).toMatch(/ca_file/);
  const client = clientWith({ tls: { ca_file: pair.ca_file } });
  const { pending } = await client.begin();
  asked.nonce = pending.nonce;
  expect(await client.finish(new URLSearchParams({ code: 'c', state: pending.state }), pending)).toEqual({
    identity: { name: 'ann', groups: ['ops'] },
    comparison: expect.stringContaining('user info could not be read: invalid_token'),
  });
});
