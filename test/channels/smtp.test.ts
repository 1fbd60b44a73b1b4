import dns from 'node:dns/promises';
import net from 'node:net';
import { afterEach, expect, test, vi } from 'vitest';
import { sendMail } from '@/lib/channels/wire/smtp';
import { relayOf } from '@/lib/config/sections/notifier';
import { trustedPair } from '../support/certificates';
import { configOf } from '../support/files';
import { smtpError, startSmtp } from '../support/smtp';

afterEach(() => vi.restoreAllMocks());

/** How the mail arrived, or why it did not. */
async function send(server, smtp = {}, more = {}) {
  const config = configOf({ notifier: { smtp: { ...server.settings, ...smtp } }, ...more });
  try {
    const [{ outcome }] = await sendMail(
      relayOf(config),
      ['ops@shop.test'],
      {
        from: 'a@shop.test',
        text: 'Hello',
      },
      60_000,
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
  expect(await send(await startSmtp({ ...pem, secure: true }), { ca_file })).toMatch(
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

test.each([
  [451, 'deferred'],
  [554, 'refused'],
])('a %d to the message itself is %s', async (code, outcome) => {
  const server = await startSmtp();
  server.beforeAnswer = () => Promise.reject(smtpError(code, 'No'));
  expect(await send(server)).toBe(outcome);
});
