// Why a handshake failed, and what to do about it. Errors are told apart by OpenSSL's words, since
// nodemailer replaces their codes with its own.
import { messageOf } from '@/lib/base/core/errors';

const TRUST =
  "To trust it, name its issuer's certificate in tls.ca_file, or add that to this machine's trust store.";
const LEGACY = 'Update the server, or set tls.legacy: true.';

const REASONS: [words: RegExp, reason: string][] = [
  [
    /certificate has expired/,
    "The server's certificate has expired, or one in its chain has. Renew it, and have the server send the current chain.",
  ],
  [/certificate is not yet valid/, "The server's certificate is not valid yet. Check both machines' clocks."],
  [
    /self.signed certificate in certificate chain/,
    `The server's certificate comes from an authority that we do not know. ${TRUST}`,
  ],
  [
    /self.signed certificate/,
    "The server's certificate is self-signed. To trust it, name a copy of it in tls.ca_file.",
  ],
  [
    /unable to get (local )?issuer certificate/,
    `The certificate chain is incomplete, or ends at an authority that we do not know. ${TRUST}`,
  ],
  [
    /unable to verify the first certificate/,
    'The certificate chain is incomplete: the server should send its intermediate certificate too. ' +
      'If the issuer is your own, name it in tls.ca_file.',
  ],
  [
    /(unsupported|unsuitable) certificate purpose/,
    "The server's certificate is not meant for a TLS server. Issue one for serverAuth.",
  ],
  [
    /invalid CA certificate|path length constraint|subtree violation|certificate signature failure/,
    "The server's certificate is signed by one that may not or did not issue it. Issue it again.",
  ],
  [
    /key too weak|digest algorithm too weak/,
    "The server's certificate has a key or a signature that is too weak. Replace it, or set tls.legacy: true.",
  ],
  [
    /wrong version number|packet length too long/,
    'The server did not answer with TLS. Check the port, and whether it speaks TLS there at all.',
  ],
  [/unsafe legacy renegotiation/, `The server does not support secure renegotiation. ${LEGACY}`],
  [
    /unsupported protocol|alert protocol version/,
    `The server offers no TLS version of 1.2 or later. ${LEGACY}`,
  ],
  [
    /dh key too small|wrong signature type|legacy sigalg|insufficient security/,
    `The server uses a key exchange or a signature that is no longer safe. ${LEGACY}`,
  ],
  [
    /alert certificate required/,
    'The server asks for a client certificate. Set tls.cert_file and tls.key_file.',
  ],
  [
    /alert (bad certificate|unknown ca|certificate (expired|revoked|unknown)|unsupported certificate)/,
    'The server wants another client certificate than ours. Set tls.cert_file and tls.key_file to one that it trusts.',
  ],
  [
    /unrecognized name|alert internal error/,
    'The server ended the handshake, as one does that has no certificate for the name. Check the host, or set tls.server_name.',
  ],
  [
    /alert handshake failure/,
    'The server refused the handshake. If it has only old ciphers, set tls.legacy: true. If it wants a client ' +
      'certificate, set tls.cert_file and tls.key_file. If it needs another name, set tls.server_name.',
  ],
  [
    /disconnected before secure TLS connection/,
    'The server closed the connection during the TLS handshake. Check that it speaks TLS on this port. ' +
      'If it needs another name, set tls.server_name; if it is old, tls.legacy: true.',
  ],
];

const OTHER_NAME = /^Hostname\/IP does not match certificate's altnames: /;
const NO_ADDRESSES = /is not in the cert's list: *$/;

/** Undefined for an error that has nothing to do with TLS. */
export function tlsReason(error: unknown): string | undefined {
  const message = messageOf(error);
  if (OTHER_NAME.test(message)) {
    const names = message
      .replace(OTHER_NAME, '')
      .replace(NO_ADDRESSES, 'is not in it, and no other address is.');
    return `The server's certificate is for another name. Correct the host, or set tls.server_name to one of its names. ${names}`;
  }
  const openSslWords = /SSL routines:[^:]*:([^:]+)/.exec(message)?.[1];
  return (
    REASONS.find(([words]) => words.test(message))?.[1] ??
    (openSslWords && `The TLS connection failed. Look in the server's log. OpenSSL says: ${openSslWords}.`)
  );
}
