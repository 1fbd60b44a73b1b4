// What several types share: comparisons, limits on speed and on a certificate's life, logins and a resolver.
import { describe, expect, test, vi } from 'vitest';
import { portableOptions, receiveOptions } from '@/checkers/portable';
import { runCheck } from '@/checkers/run';
import { printableConfig } from '@/lib/data/config/printable';
import { toolPath } from '../../../scripts/test-tools';
import { trustedPair } from '../../support/certificates';
import { daemon, startMariadb, startPostgres, startRedis } from '../../support/databases';
import { check, configOf, problemsOf, targetOf, tempFile, tempFolder } from '../../support/files';
import { basic, freePort, serveHttp, serveTcp, untilListening } from '../../support/net';
import { startDnsmasq } from '../../support/servers';
import { startSmtp } from '../../support/smtp';

const echo = await serveHttp(({ url }, response) => response.end(decodeURIComponent(url.slice(2))));
const saying = (body, keys) =>
  check({ type: 'http', url: `${echo.url}/?${encodeURIComponent(body)}`, ...keys });

describe('comparisons', () => {
  const document = JSON.stringify({
    state: 'ok',
    none: null,
    items: [1, 2, 30],
    name: 'Größe',
    id: '9007199254740993',
    map: { a: 1 },
  });

  test.each([
    ['state', { matches: '^o' }, 'up'],
    ['state', { matches: '^O' }, 'down'],
    ['state', { matches: '(?i)^O' }, 'up'],
    ['gone', { matches: '.*' }, 'down'],
    ['gone', { exists: false }, 'up'],
    ['none', { exists: false }, 'down'],
    ['none', { exists: true }, 'up'],
    ['items', { length: '> 2' }, 'up'],
    ['items', { length: 2 }, 'down'],
    ['name', { length: 5 }, 'up'],
    ['map', { length: 1 }, 'up'],
    ['none', { length: '> 0' }, 'down'],
    ['none', { matches: '.' }, 'down'],
    ['gone', { length: 0 }, 'down'],
    ['state', { any: ['fine', 'ok'] }, 'up'],
    ['$.items[*]', { any: ['< 3', 30] }, 'up'],
    ['$.items[*]', { any: ['< 3', 31] }, 'down'],
    ['$.items[*]', { all: ['> 0', '< 30'] }, 'down'],
    ['gone', { not: 'failed' }, 'up'],
    ['gone', '!= failed', 'down'],
    ['none', { not: null }, 'down'],
    ['none', { any: [{ exists: false }, null] }, 'up'],
    ['state', { matches: 'k$', not: 'ok' }, 'down'],
    ['id', '> 9007199254740992', 'up'],
    ['id', '9007199254740992', 'down'],
    ['map', '{"a":1}', 'up'],
  ])('%s against %j is %s, here and on a probe', async (path, comparison, status) => {
    const target = targetOf({
      type: 'http',
      url: `${echo.url}/?${encodeURIComponent(document)}`,
      expect_json: { [path]: comparison },
    });
    const onProbe = receiveOptions('http', JSON.parse(JSON.stringify(portableOptions(target))));
    expect([(await runCheck(target)).status, (await runCheck({ ...target, ...onProbe })).status]).toEqual([
      status,
      status,
    ]);
  });

  test('a failure says what was expected, and a mistake says which key is wrong', async () => {
    expect(
      (await saying(document, { expect_json: { state: { any: ['a', { matches: '^b' }] } } })).reason,
    ).toBe('Expected state to be "a" or a match of /^b/, but it is "ok".');
    const deep = Array.from({ length: 9 }).reduce((inner) => ({ not: inner }), 'x');
    const expect_json = { a: { matches: '(' }, b: { lenght: 1 }, c: { any: ['< x'] }, d: {}, e: deep };
    expect(
      problemsOf({ targets: [{ name: 'A', type: 'http', url: echo.url, expect_json }] }).join('\n'),
    ).toMatch(
      /a.matches: is not a valid regular[^]*Did you mean "length"[^]*c.any\[0\]: can only use[^]*d: needs one of[^]*nested more than 8/,
    );
  });

  test('expect_text compares the whole trimmed body, of HTTP and of TCP', async () => {
    const [closing, open] = [
      await serveTcp((socket) => socket.end('+PONG\r\n')),
      await serveTcp((socket) => socket.write(' 42\n')),
    ];
    const results = await Promise.all([
      saying(' OK\n', { expect_text: 'OK' }),
      saying('No', { expect_text: 'OK' }),
      saying('', { expect_text: { length: '> 0' } }),
      saying('x', { expect_text: '' }),
      check({ type: 'tcp', addr: closing.addr, expect_text: '+PONG' }),
      check({ type: 'tcp', addr: open.addr, expect_text: '< 50' }),
      check({ type: 'tcp', addr: open.addr, expect_text: { not: 42 } }),
    ]);
    expect(results.map(({ reason }) => reason)).toEqual([
      null,
      'Expected the text to be "OK", but it is "No".',
      'Expected the text to be of length "> 0", but it is empty.',
      'Expected the text to be "", but it is "x".',
      null,
      null,
      'Expected the text to be anything but "42", but it is "42".',
    ]);
  });

  test('a pattern that never ends is no data, and other checks finish before it', async () => {
    const [text, order] = [`${'a'.repeat(50)}!`, []];
    const metrics = `m{l="${text}"} 1\n`;
    const results = await Promise.all([
      saying(text, { expect_text: { matches: '^(a+)+$' } }).finally(() => order.push('costly')),
      check({
        type: 'prometheus',
        url: `${echo.url}/?${encodeURIComponent(metrics)}`,
        metric: 'm{l=~"(a+)+"}',
      }),
      saying(JSON.stringify([text]), { expect_json: { '$[?match(@, "(a+)+")]': 'x' } }),
      saying('', {})
        .then(() => saying(text, { expect_text: { matches: '^a+!$' } }))
        .finally(() => order.push('cheap')),
    ]);
    expect([results.map(({ status }) => status), order]).toEqual([
      ['unknown', 'unknown', 'unknown', 'up'],
      ['cheap', 'costly'],
    ]);
    expect(results[0].reason).toContain('A pattern takes too long');
  });

  test('a pattern that is only slow still gets its verdict', async () => {
    expect(
      (await saying(`${'a'.repeat(22)}!`, { expect_text: { not: { matches: '^(a|a)+$' } } })).status,
    ).toBe('up');
  });
});

test('a pass that is slower than down_after is down', async () => {
  const { url } = await serveHttp((_, response) => setTimeout(() => response.end(), 60));
  const [slow, fine] = await Promise.all(
    ['30ms', '20s'].map((down_after) => check({ type: 'http', url, down_after, degraded_after: '10ms' })),
  );
  expect([slow.status, fine.status]).toEqual(['down', 'degraded']);
  expect(slow.reason).toMatch(/^It answered in \d+ ms, slower than down_after \(30ms\)\.$/);
});

test('resolver names the DNS server that is asked', async () => {
  const { addr: resolver } = await startDnsmasq(['--host-record=shop.test,127.0.0.1']);
  const at = (host) => check({ type: 'http', url: `http://${host}:${echo.port}/?`, resolver });
  expect((await at('shop.test')).status).toBe('up');
  expect((await at('gone.test')).reason).toBe(
    `There is no such name: the DNS server ${resolver} says that gone.test does not exist.`,
  );
});

describe('a certificate that ends in five days', async () => {
  const tls = await trustedPair({ daysLeft: 5.5 });
  const [web, postgres, mariadb, redis, smtp] = await Promise.all([
    serveHttp(
      (request, response) =>
        response.end(
          request.method === 'GET'
            ? 'up 1\n'
            : '<Envelope xmlns="http://schemas.xmlsoap.org/soap/envelope/"><Body/></Envelope>',
        ),
      tls.pem,
    ),
    startPostgres({ tls }),
    startMariadb({ tls }),
    startRedis({ tls }),
    startSmtp(tls.pem),
  ]);
  const targets = {
    http: { type: 'http', url: web.url },
    soap: { type: 'soap', url: web.url, soap_action: 'a' },
    prometheus: { type: 'prometheus', url: web.url, metric: 'up' },
    postgres: { type: 'postgres', dsn: postgres.dsn },
    mysql: { type: 'mysql', dsn: mariadb.dsn },
    redis: { type: 'redis', addr: `127.0.0.1:${redis.tlsPort}` },
    'STARTTLS for SMTP': { type: 'tls', addr: `127.0.0.1:${smtp.settings.port}`, starttls: 'smtp' },
    'STARTTLS for PostgreSQL': { type: 'tls', addr: `127.0.0.1:${postgres.port}`, starttls: 'postgres' },
  };

  test.each(Object.entries(targets))('%s warns of it, and fails with cert_down', async (_, target) => {
    const ask = (keys) => check({ ...target, tls: { ca_file: tls.ca_file }, ...keys });
    expect(await ask({ cert_down: '5d' })).toMatchObject({
      status: 'up',
      expiring: { name: 'localhost, 127.0.0.1' },
    });
    expect((await ask({ cert_warning: '2d' })).expiring).toBeUndefined();
    expect(await ask({ cert_down: '6d', cert_warning: 0 })).toMatchObject({
      status: 'down',
      reason: expect.stringContaining('less than cert_down (6d) left'),
    });
  });

  test('a database whose certificate is not verified warns only on request', async () => {
    const expiring = async (keys) => (await check({ ...targets.postgres, ...keys })).expiring !== undefined;
    expect([await expiring({}), await expiring({ cert_warning: '7d' })]).toEqual([false, true]);
  });

  test('a server that will not start TLS is down, with its words', async () => {
    const plain = await serveTcp(
      (socket) => (
        socket.write('* OK ready\r\n'),
        socket.on('data', () => socket.write('a BAD No TLS here\r\n'))
      ),
    );
    const reasonFor = async (starttls) => (await check({ type: 'tls', addr: plain.addr, starttls })).reason;
    expect(await reasonFor('imap')).toBe(
      'The server will not start TLS. Turn it on there. It said: a BAD No TLS here',
    );
    expect(await reasonFor('pop3')).toBe(
      'The server does not greet us as pop3 does. Check the port. It said: * OK ready',
    );
  });
});

describe('auth', () => {
  const [username, password] = ['jörg "j"', 'pä:ss-s3cret'];

  test.each(['MD5', 'SHA-256', 'SHA-512-256', 'MD5|SHA-256'])(
    'digest with %s is let in by lighttpd, also after a redirect',
    async (algorithm) => {
      const [folder, port] = [tempFolder(), await freePort()];
      tempFile('index.html', 'inside', folder);
      const settings = `server.document-root = "${folder}"
      server.bind = "127.0.0.1"
      server.port = ${port}
      server.modules = ("mod_redirect", "mod_auth", "mod_authn_file")
      url.redirect = ("^/old" => "/index.html?a=1")
      auth.backend = "plain"
      auth.backend.plain.userfile = "${tempFile('users', `jörg:${password}\n`)}"
      auth.require = ("/" => ("method" => "digest", "algorithm" => "${algorithm}", "realm" => "Shop, inside", "require" => "valid-user"))`;
      await daemon(toolPath('lighttpd'), ['-D', '-f', tempFile('lighttpd.conf', settings)], {
        ready: () => untilListening(port),
      });
      const ask = (given) =>
        check({
          type: 'http',
          url: `http://127.0.0.1:${port}/old`,
          expect_text: 'inside',
          auth: { type: 'digest', username: 'jörg', password: given },
        });
      expect([(await ask(password)).reason, (await ask('wrong')).reason]).toEqual([
        null,
        expect.stringContaining('HTTP 401'),
      ]);
    },
  );

  test('a login goes to no other origin, and is masked where a server repeats it', async () => {
    const seen = [];
    const other = await serveHttp(
      (request, response) => (
        seen.push(request.headers.authorization),
        response.writeHead(401, { 'www-authenticate': 'Digest realm="r", nonce="n"' }).end()
      ),
    );
    const { url } = await serveHttp((request, response) =>
      request.url === '/away'
        ? response.writeHead(302, { location: other.url }).end()
        : response.end(request.headers.authorization),
    );
    for (const type of ['basic', 'digest'])
      await check({ type: 'http', url: `${url}/away`, auth: { type, username, password } });
    expect(seen).toEqual([undefined, undefined]);
    const target = { name: 'A', type: 'http', url, auth: { type: 'basic', username, password } };
    expect((await check({ ...target, expect_text: basic(username, password).authorization })).status).toBe(
      'up',
    );
    expect((await check({ ...target, expect_text: 'x' })).reason).toBe(
      'Expected the text to be "x", but it is "Basic ***".',
    );
    expect(JSON.stringify(printableConfig(configOf({ targets: [target] })))).not.toContain('s3cret');
  });

  test.each(['client_secret_post', 'client_secret_basic'])(
    'an OAuth2 token by %s is kept until it ends or is refused, and masked',
    async (method) => {
      const { default: Provider } = await import('oidc-provider');
      let [handler, issued] = [undefined, 0];
      const issuer = await serveHttp((request, response) => handler(request, response));
      const client = { client_id: 'monitor', client_secret: 'client s3cret/+' };
      const provider = new Provider(issuer.url, {
        clients: [
          {
            ...client,
            token_endpoint_auth_method: method,
            grant_types: ['client_credentials'],
            redirect_uris: [],
            response_types: [],
            scope: 'read',
          },
        ],
        clientAuthMethods: [method],
        scopes: ['openid', 'read'],
        features: { clientCredentials: { enabled: true }, devInteractions: { enabled: false } },
        ttl: { ClientCredentials: 600 },
      });
      provider.on('grant.success', () => issued++);
      handler = provider.callback();
      let token;
      const api = await serveHttp(async ({ headers }, response) => {
        token = await provider.ClientCredentials.find(headers.authorization.replace('Bearer ', ''));
        response.writeHead(token?.scope === 'read' ? 200 : 401).end(headers.authorization);
      });
      const auth = { type: 'oauth2', token_url: `${issuer.url}/token`, ...client, scopes: 'read' };
      const ask = async (keys) => [
        (await check({ type: 'http', url: api.url, auth, ...keys })).reason,
        issued,
      ];

      expect([await ask(), await ask({ expect_text: 'x' })]).toEqual([
        [null, 1],
        ['Expected the text to be "x", but it is "Bearer ***".', 1],
      ]);
      await token.destroy();
      expect(await ask()).toEqual([null, 2]);
      const clock = vi.spyOn(Date, 'now').mockReturnValue(Date.now() + 590_000);
      expect(await ask().finally(() => clock.mockRestore())).toEqual([null, 3]);
      expect(
        await check({ type: 'http', url: api.url, auth: { ...auth, client_secret: 'wrong' } }),
      ).toMatchObject({ status: 'unknown', reason: expect.stringContaining('invalid_client') });
    },
  );

  test('keys that do not fit its type are errors', () => {
    const target = { name: 'A', type: 'http', url: echo.url };
    expect(
      problemsOf({ targets: [{ ...target, auth: { type: 'digest', username, token_url: echo.url } }] }).join(
        '\n',
      ),
    ).toMatch(/password: is required for digest[^]*token_url: has no effect with digest/);
    expect(
      problemsOf({
        targets: [
          { ...target, headers: { Authorization: 'x' }, auth: { type: 'basic', username, password } },
        ],
      }).join(),
    ).toContain('Keep one of the two');
  });
});
