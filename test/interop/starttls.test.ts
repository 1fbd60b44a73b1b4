import { expect, test } from 'vitest';
import { trustedPair } from '../support/certificates';
import { daemon } from '../support/databases';
import { check, tempFile, tempFolder } from '../support/files';
import { freePort, untilListening } from '../support/net';

test('STARTTLS works with Dovecot, for IMAP and POP3', async () => {
  const { certFile, keyFile, ca_file } = await trustedPair();
  const [folder, ports] = [tempFolder(), { imap: await freePort(), pop3: await freePort() }];
  const listeners = Object.entries(ports).map(
    ([name, port]) => `service ${name}-login {
      inet_listener ${name} {\nport = ${port}\n}
      inet_listener ${name}s {\nport = 0\n}
    }`,
  );
  const settings = `protocols = imap pop3
    listen = 127.0.0.1
    base_dir = ${folder}/run
    state_dir = ${folder}/state
    log_path = ${folder}/log
    ssl_cert = <${certFile}
    ssl_key = <${keyFile}
    passdb {\ndriver = static\nargs = password=unused\n}
    ${listeners.join('\n')}\n`;
  await daemon('/usr/sbin/dovecot', ['-F', '-c', tempFile('dovecot.conf', settings)], {
    ready: () => untilListening(ports.pop3),
  });
  for (const [starttls, port] of Object.entries(ports)) {
    const target = { type: 'tls', addr: `127.0.0.1:${port}`, starttls };
    expect(await check({ ...target, tls: { ca_file } })).toMatchObject({
      status: 'up',
      reason: null,
      measure: { unit: 'days' },
    });
    expect((await check(target)).reason).toContain('certificate chain');
  }
});
