// Handshakes, trust and chains, and host names as people write them.
import { execFileSync } from 'node:child_process';
import { constants } from 'node:crypto';
import { readFileSync } from 'node:fs';
import http2 from 'node:http2';
import https from 'node:https';
import { join } from 'node:path';
import * as x509 from '@peculiar/x509';
import { toolPath } from '../../scripts/test-tools';
import { certificate } from '../support/certificates';
import { daemon } from '../support/databases';
import { tempFolder } from '../support/files';
import { freePort, listen, serveHttp, untilListening } from '../support/net';
import { root } from './clients';
import { startCaddy, startTinyproxy, startWeb } from './servers';

const ready = (_, response) => response.writeHead(200, { 'content-type': 'text/plain' }).end('ready');
const issue = (options = {}) => certificate({ issuer: root, names: ['shop.test'], ...options });
const authority = (options = {}) => certificate({ isAuthority: true, issuer: root, ...options });
const good = await issue();

/** An HTTPS server that sends `chain`, asked for as `host`. */
async function site(chain, { host = 'shop.test', address = '127.0.0.1', handler = ready, ...options } = {}) {
  const pem = { key: chain[0].pem.key, cert: chain.map((each) => each.pem.cert).join('') };
  const { port } = await listen(https.createServer({ ...pem, ...options }, handler), { host: address });
  return { url: `https://${host}:${port}/` };
}

/** For keys that WebCrypto's library does not make. */
function issueWith(keyType) {
  const [certFile, keyFile] = ['cert', 'key'].map((name) => join(tempFolder(), name));
  const args = [
    ...[
      'req',
      '-x509',
      '-newkey',
      keyType,
      '-nodes',
      '-subj',
      '/CN=shop',
      '-days',
      '30',
      '-config',
      '/dev/null',
    ],
    ...['-addext', 'subjectAltName=DNS:shop.test', '-CA', root.certFile, '-CAkey', root.keyFile],
  ];
  execFileSync(toolPath('openssl'), [...args, '-out', certFile, '-keyout', keyFile], { stdio: 'ignore' });
  return { pem: { cert: readFileSync(certFile, 'utf8'), key: readFileSync(keyFile, 'utf8') } };
}

async function withoutSecureRenegotiation() {
  const port = await freePort();
  const args = [
    ...[
      '--http',
      '--disable-client-cert',
      `--port=${port}`,
      `--x509certfile=${good.certFile}`,
      `--x509keyfile=${good.keyFile}`,
    ],
    '--priority=NORMAL:-VERS-ALL:+VERS-TLS1.2:%DISABLE_SAFE_RENEGOTIATION',
  ];
  await daemon(toolPath('gnutls-serv'), args, { ready: () => untilListening(port) });
  return { url: `https://shop.test:${port}/`, expect_body: 'GnuTLS' };
}

const [stranger, selfSigned, middle] = [
  await authority({ issuer: undefined }),
  await issue({ issuer: undefined }),
  await authority(),
];
const [expiredMiddle, notAuthority, badge] = [
  await authority({ daysLeft: -1 }),
  await issue(),
  await issue({ names: ['client.test'] }),
];
const oldRoot = await authority({ issuer: undefined, daysLeft: -1 });
const crossSigned = await authority({
  commonName: 'Interop root',
  keys: root.keys,
  issuer: oldRoot,
  daysLeft: -1,
});
const underMiddle = await issue({ issuer: middle });
const [byAddress, wildcard] = [
  await issue({ names: ['127.0.0.1', '::1'] }),
  await issue({ names: ['*.shop.test'] }),
];
const onlyForClients = [new x509.ExtendedKeyUsageExtension([x509.ExtendedKeyUsage.clientAuth])];
const wantsBadge = { requestCert: true, ca: root.pem.cert };
const showBadge = { tls: { cert_file: badge.certFile, key_file: badge.keyFile } };
const LEGACY = { tls: { legacy: true } };
const WEAK = 'DEFAULT:@SECLEVEL=0';
const HTTP_ONLY = ['curl', 'chromium'];
const proxy = await startTinyproxy();

const urlOf = ({ port }, origin = 'https://shop.test') => ({ url: `${origin}:${port}/` });
const rejectsStrangers = await startWeb({
  tls: good,
  more: 'server { listen PORT ssl default_server; ssl_reject_handshake on; }',
});
const caddy = await startCaddy(good);

export const TLS_ROWS = [
  { name: 'TLS 1.3', target: await site([good]) },
  { name: 'TLS 1.2 only', target: await site([good], { maxVersion: 'TLSv1.2' }) },
  {
    name: 'TLS 1.0 only',
    target: await site([good], { minVersion: 'TLSv1', maxVersion: 'TLSv1', ciphers: WEAK }),
    down: /no TLS version of 1.2.*tls.legacy/,
    remedy: LEGACY,
  },
  {
    name: 'TLS 1.2 without secure renegotiation',
    target: await withoutSecureRenegotiation(),
    down: /secure renegotiation.*tls.legacy/,
    remedy: LEGACY,
    differs: {
      chromium: 'It never renegotiates, so it need not mind. OpenSSL 3 does, and so do most programs.',
    },
  },
  {
    name: 'only RSA key exchange with CBC',
    target: await site([issueWith('rsa:2048')], { maxVersion: 'TLSv1.2', ciphers: 'AES128-SHA' }),
  },
  {
    name: 'only Camellia',
    target: await site([issueWith('rsa:2048')], { maxVersion: 'TLSv1.2', ciphers: 'CAMELLIA128-SHA' }),
    down: /refused the handshake.*tls.legacy/,
    remedy: LEGACY,
  },
  {
    name: 'an RSA key of 1024 bits',
    target: await site([issueWith('rsa:1024')], { ciphers: WEAK }),
    differs: { curl: 'Debian asks for 2048 bits, and browsers do not.', openssl: 'As for curl.' },
  },
  {
    name: 'an Ed25519 certificate',
    target: await site([issueWith('ed25519')]),
    differs: { chromium: 'It has no Ed25519 in TLS.' },
  },
  {
    name: 'a renegotiation in the middle of a request',
    target: await site([good], {
      maxVersion: 'TLSv1.2',
      secureOptions: constants.SSL_OP_NO_SESSION_RESUMPTION_ON_RENEGOTIATION,
      handler: (request, response) =>
        request.socket.renegotiate({ rejectUnauthorized: false }, () => ready(request, response)),
    }),
  },
  ...['TLSv1.3', 'TLSv1.2'].map((maxVersion) => ({
    name: `${maxVersion} that wants a client certificate`,
    target: site([good], { ...wantsBadge, maxVersion }),
    references: HTTP_ONLY,
    down: /client certificate.*tls.cert_file/,
    remedy: showBadge,
  })),
  {
    name: 'plain HTTP asked for by https://',
    target: urlOf(await serveHttp(ready)),
    down: /did not answer with TLS/,
  },

  {
    name: 'a self-signed certificate',
    target: await site([selfSigned]),
    down: /self-signed.*tls.ca_file/,
    remedy: { tls: { ca_file: selfSigned.certFile } },
  },
  {
    name: 'an authority that nobody knows',
    target: await site([await issue({ issuer: stranger }), stranger]),
    down: /authority that we do not know.*tls.ca_file/,
    remedy: { tls: { ca_file: stranger.certFile } },
  },
  {
    name: 'a missing intermediate',
    target: await site([underMiddle]),
    down: /chain is incomplete.*tls.ca_file/,
    remedy: { tls: { ca_file: middle.certFile } },
  },
  {
    name: 'a chain out of order, with a stranger in it',
    target: await site([underMiddle, root, stranger, middle, middle]),
  },
  {
    name: 'an expired cross-signature of a trusted root',
    target: await site([underMiddle, middle, crossSigned]),
  },
  {
    name: 'an expired certificate',
    target: await site([await issue({ daysLeft: -1 })]),
    down: /has expired.*Renew it/,
  },
  {
    name: 'an expired intermediate',
    target: await site([await issue({ issuer: expiredMiddle }), expiredMiddle]),
    down: /one in its chain has/,
  },
  {
    name: 'a certificate from the future',
    target: await site([await issue({ daysOld: -1 })]),
    down: /not valid yet.*clocks/,
  },
  {
    name: 'a certificate only for clients',
    target: await site([await issue({ extensions: onlyForClients })]),
    down: /not meant for a TLS server/,
  },
  {
    name: 'an issuer that is no authority',
    target: await site([await issue({ issuer: notAuthority }), notAuthority]),
    down: /may not or did not issue it|not meant for/,
  },

  {
    name: 'a certificate for another name',
    target: await site([good], { host: 'my_shop.test' }),
    down: /another name.*tls.server_name/,
    remedy: { tls: { server_name: 'shop.test' } },
  },
  { name: 'a wildcard', target: await site([wildcard], { host: 'a.shop.test' }) },
  {
    name: 'a wildcard, two levels down',
    target: await site([wildcard], { host: 'a.b.shop.test' }),
    down: /another name/,
  },
  { name: 'a wildcard, for the bare domain', target: await site([wildcard]), down: /another name/ },
  {
    name: 'a name only in the common name',
    target: await site([await issue({ names: [], commonName: 'shop.test' })]),
    differs: { chromium: 'Browsers stopped reading the common name in 2017. Other clients still do.' },
  },
  {
    name: 'an address only in the common name',
    target: await site([await issue({ names: [], commonName: '127.0.0.1' })], { host: '127.0.0.1' }),
    differs: {
      chromium: 'As for a name.',
      openssl: 'Its -verify_ip reads only alternative names. curl and psql read both.',
    },
  },
  { name: 'a name in capitals', target: await site([good], { host: 'SHOP.Test' }) },
  { name: 'a name with a final dot', target: await site([good], { host: 'shop.test.' }) },
  {
    name: 'a name with an umlaut',
    target: await site([await issue({ names: ['xn--bcher-kva.test'] })], { host: 'bücher.test' }),
  },
  {
    name: 'a name with an underscore',
    target: await site([await issue({ names: ['my_shop.test'] })], { host: 'my_shop.test' }),
  },
  {
    name: 'a name under .localhost',
    target: await site([await issue({ names: ['app.localhost'] })], { host: 'app.localhost' }),
    differs: { openssl: 'It asks only the resolver.' },
  },
  {
    name: 'a name whose IPv6 address refuses',
    target: await site([await issue({ names: ['both.test'] })], { host: 'both.test' }),
  },
  { name: 'the address 127.1', target: await site([byAddress], { host: '127.1' }) },
  { name: 'an IPv6 address', target: await site([byAddress], { host: '[::1]', address: '::1' }) },
  {
    name: 'a name that does not exist',
    target: { url: 'https://nowhere.invalid:1/' },
    down: /does not exist in DNS|could not look up/,
  },
  {
    name: 'an address with a Host header',
    target: { ...(await site([good], { host: '127.0.0.1' })), headers: { Host: 'shop.test' } },
    references: ['curl'],
    differs: {
      curl: 'It has --resolve for that. With us, the header is how people say which site is meant.',
    },
  },
  {
    name: 'nginx that rejects unknown names, by its name with a dot',
    target: urlOf(rejectsStrangers, 'https://shop.test.'),
    differs: { openssl: 'It sends the dot in SNI, which RFC 6066 forbids.' },
  },
  {
    name: 'nginx that rejects unknown names, by address',
    target: urlOf(rejectsStrangers, 'https://127.0.0.1'),
    down: /no certificate for the name.*tls.server_name/,
    remedy: { tls: { server_name: 'shop.test' }, headers: { Host: 'shop.test' } },
  },
  {
    name: 'Caddy by address',
    target: urlOf(caddy, 'https://127.0.0.1'),
    down: /no certificate for the name.*tls.server_name/,
    remedy: { tls: { server_name: 'shop.test' }, headers: { Host: 'shop.test' } },
  },

  { name: 'Caddy with HTTP/2 and compression', target: { ...urlOf(caddy), expect_body: 'ready by HTTP/2' } },
  {
    name: 'nginx with HTTP/2',
    target: { ...urlOf(await startWeb({ tls: good })), expect_body: 'ready by HTTP/2' },
  },
  {
    name: 'only HTTP/2',
    target: urlOf(await listen(http2.createSecureServer(good.pem, ready))),
    references: HTTP_ONLY,
  },
  {
    name: 'HTTP/2 with 300 headers',
    target: urlOf(
      await listen(
        http2.createSecureServer(good.pem, (request, response) =>
          ready(request, response.setHeader('set-cookie', Array(300).fill('a=b')) ?? response),
        ),
      ),
    ),
    // It hangs up on a client without HTTP/2, which openssl reports or not by the moment.
    references: HTTP_ONLY,
  },
  {
    name: 'nginx with only HTTP/2, without TLS',
    target: urlOf(await startWeb({ listen: 'http2' }), 'http://shop.test'),
    references: HTTP_ONLY,
    differs: {
      curl: 'It needs --http2-prior-knowledge.',
      chromium: 'Browsers never speak it. Such a port is for programs that do.',
    },
  },
  {
    name: "nginx's TLS port asked for by http://",
    target: urlOf(rejectsStrangers, 'http://shop.test'),
    references: HTTP_ONLY,
    down: /HTTP 400/,
  },
  {
    name: 'through Tinyproxy',
    target: { ...(await site([byAddress], { host: '127.0.0.1' })), proxy: proxy.url },
    references: ['curl'],
  },
  {
    name: 'through Tinyproxy without its password',
    target: { ...(await site([byAddress], { host: '127.0.0.1' })), proxy: `http://${proxy.addr}` },
    references: ['curl'],
    down: /proxy answered HTTP 407.*password/,
    remedy: { proxy: proxy.url },
  },
].map(async (row) => ({
  references: ['curl', 'chromium', 'openssl'],
  ...row,
  target: { type: 'http', expect_body: 'ready', ...(await row.target) },
}));
