import { text } from 'node:stream/consumers';
import { simpleParser } from 'mailparser';
import { SMTPServer } from 'smtp-server';
import { atEnd } from './cleanup';

import { freePort } from './net';

export const SMTP_LOGIN = { username: 'alerts@shop.test', password: 'smtp-s3cret' };

export function smtpError(responseCode, message) {
  return Object.assign(new Error(message), { responseCode });
}

/** Nothing if the sender was killed half-way. */
export function wholeOf(stream) {
  return text(stream).catch(() => undefined);
}

/** A mail server that asks for SMTP_LOGIN and keeps what it accepts. It offers TLS if given a key. */
export async function startSmtp({ host = '127.0.0.1', ...options } = {}) {
  const port = await freePort();
  const mails = [];
  let server;
  const handle = {
    port,
    mails,
    settings: {
      host,
      port,
      ...SMTP_LOGIN,
      from: 'Status <status@shop.test>',
      to: ['ops@shop.test'],
    },
    subjects: () => mails.map(({ subject }) => subject),
    /** Called with each mail after it is kept. The server says 250 once this resolves. */
    beforeAnswer: async () => undefined,
    start() {
      server = new SMTPServer({
        disabledCommands: options.key ? [] : ['STARTTLS'],
        allowInsecureAuth: true,
        disableReverseLookup: true,
        closeTimeout: 10,
        onAuth({ username, password }, _, done) {
          if (username === SMTP_LOGIN.username && password === SMTP_LOGIN.password)
            done(null, { user: username });
          else done(smtpError(535, `No such login: ${password}`));
        },
        async onData(stream, { envelope, secure, hostNameAppearsAs, remoteAddress }, done) {
          const raw = await wholeOf(stream);
          if (!raw) return;
          const recipients = envelope.rcptTo.map(({ address }) => address);
          mails.push({
            ...(await simpleParser(raw)),
            raw,
            recipients,
            secure,
            helo: hostNameAppearsAs,
            remoteAddress,
          });
          await handle.beforeAnswer().then(() => done(), done);
        },
        ...options,
      }).on('error', () => undefined);
      return new Promise((resolve) => server.listen(port, host, resolve));
    },
    hangUpOn: (sessionId) => [...server.connections].find(({ id }) => id === sessionId)?.close(),
    stop: () => new Promise((resolve) => server.close(resolve)),
  };
  await handle.start();
  atEnd(handle.stop);
  return handle;
}
