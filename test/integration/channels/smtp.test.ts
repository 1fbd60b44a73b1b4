import dns from 'node:dns/promises';
import { readdirSync, statSync } from 'node:fs';
import net from 'node:net';
import { join } from 'node:path';
import { afterEach, describe, expect, test, vi } from 'vitest';
import { relayOf } from '@/lib/data/config/sections/notifier';
import { sendMail } from '@/lib/io/mail/smtp';
import { TokenSource } from '@/lib/io/net/http/oauth2';
import { keepRefreshTokensBeside } from '@/lib/io/net/http/refresh-token';
import { trustedPair } from '../../support/certificates';
import { configOf, tempFolder } from '../../support/files';
import { serveHttp, serveTcp } from '../../support/net';
import { smtpError, startSmtp } from '../../support/smtp';

afterEach(() => vi.restoreAllMocks());

/** How the mail arrived, or why it did not. */
async function send(server, smtp = {}, more = {}, timeoutMs = 60_000) {
  const config = configOf({ notifier: { smtp: { ...server.settings, ...smtp } }, ...more });
  try {
    const [{ outcome }] = await sendMail(
      relayOf(config),
      ['ops@shop.test'],
      {
        from: 'a@shop.test',
        text: 'Hello',
      },
      timeoutMs,
    );
    return outcome !== 'accepted' ? outcome : server.mails.at(-1).secure ? 'TLS' : 'plain';
  } catch (error) {
    return error.message;
  }
}

test('STARTTLS is used when offered, required when asked for, and left out on request', async () => {
  const { pem, ca_file } = await trustedPair();
  const [offering, bare] = [await startSmtp(pem), await startSmtp()];
  expect(await send(offering, { ca_file })).toBe('TLS');
  expect(await send(offering, { ca_file, tls: 'starttls' })).toBe('TLS');
  expect(await send(offering, { tls: 'starttls' })).toMatch(/certificate.*ca_file/);
  expect(await send(offering, { tls: 'none' })).toBe('plain');
  expect(await send(bare)).toBe('plain');
  expect(await send(bare, { tls: 'starttls' })).toMatch(/does not offer STARTTLS/);
});

test('implicit TLS works, and verifies the certificate', async () => {
  const { pem, ca_file } = await trustedPair();
  const server = await startSmtp({ ...pem, secure: true });
  expect(await send(server, { tls: 'implicit', ca_file })).toBe('TLS');
  expect(await send(server, { tls: 'implicit' })).toMatch(/certificate/);
});

test('a port and a TLS mode that do not match are called that, either way round', async () => {
  const { pem, ca_file } = await trustedPair();
  expect(await send(await startSmtp(pem), { tls: 'implicit', ca_file })).toMatch(
    /TLS mode do not match.*starttls/,
  );
  expect(await send(await startSmtp({ ...pem, secure: true }), { ca_file }, {}, 2000)).toMatch(
    /TLS mode do not match.*implicit/,
  );
});

test('a relay on this machine may be self-signed, but another machine gets no password without verified TLS', async () => {
  const [untrusted, bare] = [await startSmtp((await trustedPair()).pem), await startSmtp()];
  expect(await send(untrusted)).toBe('TLS');
  // The server is on loopback all the same. It only looks like another machine.
  vi.spyOn(net.Socket.prototype, '_getpeername').mockReturnValue({ address: '192.0.2.1' });
  expect(await send(untrusted)).toMatch(/certificate/);
  expect(await send(bare)).toMatch(/before a password goes to another machine/);
  expect(await send(bare, { tls: 'none' })).toBe('plain');
});

test("we greet with helo, else the public URL's host, and never as [127.0.0.1] by default", async () => {
  const server = await startSmtp();
  const site = { server: { public_url: 'https://status.shop.test' } };
  await send(server, { helo: 'mx.shop.test' }, site);
  await send(server, {}, site);
  await send(server);
  expect(server.mails.map(({ helo }) => helo)).toEqual([
    'mx.shop.test',
    'status.shop.test',
    expect.not.stringContaining('127.0.0.1'),
  ]);
});

test("the relay's name is resolved as the system does, which reads the hosts file", async () => {
  const lookup = vi.spyOn(dns, 'lookup');
  expect(await send(await startSmtp(), { host: 'localhost' })).toBe('plain');
  expect(lookup).toHaveBeenCalledWith('localhost', expect.anything());
});

test('a server that pauses before its greeting is waited for, and a silent one gets no advice about TLS', async () => {
  const slow = await startSmtp({ onConnect: (_, done) => setTimeout(done, 500) });
  expect(await send(slow, {}, {}, 4000)).toBe('plain');
  expect(await send(slow, {}, {}, 400)).toMatch(
    /^The mail server did not greet us within 200ms. Check that port/,
  );
  const rude = await serveTcp((socket) => socket.resume().end());
  expect(await send({ settings: { ...slow.settings, port: rude.port } })).toMatch(
    /^The mail server hung up. Check that port/,
  );
});

test('a certificate for another name is accepted by server_name or verify: false, as the reason says', async () => {
  const { pem, ca_file } = await trustedPair({ names: ['mx.shop.test'] });
  for (const [server, tls] of [
    [await startSmtp(pem), 'starttls'],
    [await startSmtp({ ...pem, secure: true }), 'implicit'],
  ]) {
    expect(await send(server, { tls, ca_file })).toMatch(/for another name.*set smtp.server_name/);
    expect(await send(server, { tls, ca_file, server_name: 'mx.shop.test' })).toBe('TLS');
    expect(await send(server, { tls, verify: false })).toBe('TLS');
  }
  expect(await send(await startSmtp(), { verify: true })).toMatch(
    /does not offer STARTTLS, which "verify: true" requires/,
  );
});

describe('a refusal', async () => {
  let refusal = {};
  const server = await startSmtp({ onRcptTo: (_, __, done) => done(refusal.RCPT) });
  server.beforeAnswer = async () => refusal.DATA && Promise.reject(refusal.DATA);
  const FROM_US = /^The mail server refuses mail from us/;

  test.each([
    [
      'RCPT',
      '550 5.1.1 <sender@shop.test>: Recipient address rejected: User unknown in local recipient table',
      'refused',
    ],
    ['RCPT', '550 5.2.1 The email account that you tried to reach is inactive.', 'refused'],
    ['RCPT', '550 Unrouteable address', 'refused'],
    ['RCPT', '450 4.2.0 Greylisted', 'deferred'],
    ['RCPT', '553 5.7.1 <status@shop.test>: Sender address rejected: not owned by user alerts', FROM_US],
    ['RCPT', '550 5.1.0 <status@shop.test>: Sender address rejected: User unknown', FROM_US],
    ['RCPT', '554 5.7.1 <unknown[192.0.2.1]>: Client host rejected: Access denied', FROM_US],
    ['RCPT', '550 Sender verify failed', FROM_US],
    ['RCPT', '530 5.7.0 Authentication required', FROM_US],
    ['RCPT', '554 5.7.1 <ops@shop.test>: Relay access denied', 'deferred'],
    ['RCPT', '550 relay not permitted', 'deferred'],
    ['DATA', '451 No', 'deferred'],
    ['DATA', '554 No', 'refused'],
    ['DATA', '552 5.3.4 Message size exceeds fixed limit', 'refused'],
    ['DATA', '550 5.7.1 message content rejected', 'refused'],
    ['DATA', '550 5.4.5 Daily user sending limit exceeded.', FROM_US],
    ['DATA', '554 5.2.0 STOREDRV.Submission.Exception:SendAsDeniedException', FROM_US],
    ['DATA', '554 5.2.0 STOREDRV.Submission.Exception:SubmissionQuotaExceededException', FROM_US],
    ['DATA', '554 Message rejected: Email address is not verified.', FROM_US],
    ['DATA', '550 The from address does not match a verified Sender Identity.', FROM_US],
    ['DATA', '554 5.7.1 Rejected', 'deferred'],
  ])('at %s with "%s" is %s', async (stage, reply, outcome) => {
    refusal = { [stage]: smtpError(parseInt(reply), reply.slice(4)) };
    expect(await send(server)).toMatch(outcome);
  });
});

test.each(['end', 'destroy', 'resetAndDestroy'])(
  'a relay that accepts us and calls %s at once is noticed without a timeout',
  async (hangUp) => {
    const { settings } = await startSmtp();
    const { port } = await serveTcp((socket) => socket[hangUp]());
    expect(await send({ settings: { ...settings, port } }, {}, {}, 600_000)).toMatch(/hung up|reset/i);
  },
);

describe('XOAUTH2', () => {
  async function provider(grants) {
    const world = { asked: [], valid: undefined };
    const { url } = await serveHttp(async (request, response) => {
      const form = Object.fromEntries(new URLSearchParams((await request.toArray()).join('')));
      world.asked.push(form);
      if (form.client_secret !== 'cl1ent-secret')
        return response.writeHead(400).end('{"error":"invalid_client"}');
      world.valid = `access-${world.asked.length}`;
      response.end(
        JSON.stringify({
          access_token: world.valid,
          expires_in: 3599,
          refresh_token: `refresh-${world.asked.length}`,
        }),
      );
    });
    const server = await startSmtp({
      authMethods: ['XOAUTH2'],
      onAuth: ({ username, accessToken }, _, done) =>
        accessToken === world.valid
          ? done(null, { user: username })
          : done(smtpError(535, `Bad token ${accessToken}`)),
    });
    const oauth2 = { token_url: url, client_id: 'status', client_secret: 'cl1ent-secret', ...grants };
    return Object.assign(world, {
      server,
      oauth2,
      send: (more = {}) => send(server, { password: '', oauth2: { ...oauth2, ...more } }),
    });
  }

  test('gets a token by the refresh token, keeps it, and gets another when it is refused', async () => {
    const world = await provider({ refresh_token: 'refresh-0' });
    expect([await world.send(), await world.send()]).toEqual(['plain', 'plain']);
    world.valid = 'revoked';
    expect(await world.send()).toMatch(/refused our OAuth2 token.*Bad token \*\*\*$/);
    expect(await world.send()).toBe('plain');
    expect(world.asked).toMatchObject([
      { grant_type: 'refresh_token', refresh_token: 'refresh-0', client_id: 'status' },
      { refresh_token: 'refresh-1' },
    ]);
  });

  test('a rotated refresh token outlasts a restart, and is used daily while no mail is sent', async () => {
    const world = await provider({});
    const database = join(tempFolder(), 'statuspage.db');
    keepRefreshTokensBeside(database, { warn: expect.unreachable });
    const restarted = () => new TokenSource({ ...world.oauth2, refresh_token: 'in-the-config' }, {});
    await restarted().get();
    await restarted().get();
    await restarted().keepAlive();
    const clock = vi.spyOn(Date, 'now').mockReturnValue(Date.now() + 86_400_000);
    await restarted()
      .keepAlive()
      .finally(() => clock.mockRestore());
    expect(world.asked.map(({ refresh_token }) => refresh_token)).toEqual([
      'in-the-config',
      'refresh-1',
      'refresh-2',
    ]);
    const [name] = readdirSync(`${database}.tokens`);
    expect(statSync(join(`${database}.tokens`, name)).mode & 0o777).toBe(0o600);
  });

  test("without one uses the client's own credentials, and says when they are wrong or needed", async () => {
    const world = await provider({ scopes: 'mail.send offline' });
    expect([await world.send(), world.asked[0]]).toMatchObject([
      'plain',
      { grant_type: 'client_credentials', scope: 'mail.send offline' },
    ]);
    expect(await world.send({ client_secret: 'wrong' })).toMatch(
      /^The provider gave us no token. Check client_id.*invalid_client/,
    );
    expect(await send(world.server)).toMatch(/If it takes only XOAUTH2, set oauth2/);
  });
});
