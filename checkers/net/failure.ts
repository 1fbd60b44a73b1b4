import { codeOf, messageOf } from '@/lib/core/errors';
import type { Findings } from '@/lib/core/types';

type Learnt = Findings & { detail?: string };

/** A check that did not pass. Its message is the reason. */
export class Failure extends Error {
  readonly status: 'down' | 'unknown';
  readonly learnt: Learnt;

  constructor(reason: string, { status = 'down', ...learnt }: Learnt & { status?: 'down' | 'unknown' } = {}) {
    super(reason);
    this.status = status;
    this.learnt = learnt;
  }
}

const OUT_OF_FILES = 'We ran out of file descriptors. Raise the limit (LimitNOFILE, or ulimit -n).';
const OUT_OF_MEMORY = 'We ran out of memory for a connection. Free some on this machine.';

/** Trouble on this machine, which says nothing about the target. */
const OUR_TROUBLE: Record<string, string> = {
  EMFILE: OUT_OF_FILES,
  ENFILE: OUT_OF_FILES,
  ENOBUFS: OUT_OF_MEMORY,
  ENOMEM: OUT_OF_MEMORY,
  EAI_MEMORY: OUT_OF_MEMORY,
};

const CLOSED = 'The server closed the connection without a complete answer.';
const NO_TLS = 'The server did not answer with TLS. Check the port, and whether it speaks TLS there at all.';
const TRUST = 'To trust it, name its issuer in ca_file.';

const THEIR_TROUBLE: Record<string, string> = {
  ECONNRESET: CLOSED,
  EPIPE: CLOSED,
  HPE_HEADER_OVERFLOW: 'The headers of the answer are over 128 KB, which is more than we read.',
  CERT_HAS_EXPIRED: "The server's certificate has expired.",
  CERT_NOT_YET_VALID: "The server's certificate is not valid yet. Check both machines' clocks.",
  DEPTH_ZERO_SELF_SIGNED_CERT: `The server's certificate is self-signed. ${TRUST}`,
  SELF_SIGNED_CERT_IN_CHAIN: `The server's certificate comes from an authority that we do not know. ${TRUST}`,
  UNABLE_TO_GET_ISSUER_CERT_LOCALLY: `The certificate chain is incomplete, or ends at an authority that we do not know. ${TRUST}`,
  UNABLE_TO_VERIFY_LEAF_SIGNATURE:
    'The certificate chain is incomplete: the server should send its intermediate certificate too. ' +
    'If the issuer is your own, name it in ca_file.',
  ERR_SSL_WRONG_VERSION_NUMBER: NO_TLS,
  ERR_SSL_PACKET_LENGTH_TOO_LONG: NO_TLS,
  ERR_SSL_TLSV13_ALERT_CERTIFICATE_REQUIRED:
    'The server asks for a client certificate. Set cert_file and key_file under tls.',
};

export function isOurTrouble(error: unknown): boolean {
  return codeOf(error) in OUR_TROUBLE;
}

/** Turns any error into a reason that an operator can act on. */
export function explain(error: unknown): Failure {
  if (error instanceof Failure) return error;
  const code = codeOf(error);
  const message = messageOf(error);
  const ours = OUR_TROUBLE[code];
  if (ours) return new Failure(ours, { status: 'unknown' });
  if (code === 'ERR_TLS_CERT_ALTNAME_INVALID') {
    return new Failure(
      `The server's certificate is for another name. ${message.replace(/^.*?altnames: /, '')}`,
    );
  }
  if (code.startsWith('HPE_') && !THEIR_TROUBLE[code])
    return new Failure(`The server's answer is not valid HTTP. ${message}`);
  const openSslReason = /SSL routines:[^:]*:([^:]+)/.exec(message)?.[1];
  return new Failure(THEIR_TROUBLE[code] ?? (openSslReason ? `TLS failed: ${openSslReason}.` : message));
}

/** As `explain`, with what had been learnt before the error. */
export function explainWith(error: unknown, learnt: Learnt): Failure {
  const failure = explain(error);
  return new Failure(failure.message, { status: failure.status, ...learnt, ...failure.learnt });
}
