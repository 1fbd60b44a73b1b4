import { once } from 'node:events';
import { isIP, type Socket } from 'node:net';
import tls from 'node:tls';
import { asciiHost } from '@/lib/base/fields/address';
import type { Deadline } from '@/lib/io/net/deadline';
import { contextFor, type Versions } from './context';
import type { TlsSettings } from './settings';

/** The operator's settings, and what a protocol adds to them. */
export interface Handshake extends TlsSettings {
  protocols?: string[] | undefined;
  /** The certificate must match one of these names. Defaults to the name that we ask for. An empty list accepts any. */
  acceptedNames?: string[] | undefined;
  withoutSni?: boolean | undefined;
  versions?: Versions | undefined;
}

/** Neither SNI nor a certificate has the final dot of a DNS name. */
function tlsName(host: string): string {
  return asciiHost(host).replace(/\.$/, '');
}

function checkNames(names: string[], certificate: tls.PeerCertificate): Error | undefined {
  // As for curl and psql, a certificate without alternative names may have an IP address as its common name.
  const errors = names.map((name) =>
    !certificate.subjectaltname && certificate.subject?.CN === name
      ? undefined
      : tls.checkServerIdentity(name, certificate),
  );
  return errors.includes(undefined) ? undefined : errors[0];
}

export function tlsOptions(host: string, handshake: Handshake): tls.ConnectionOptions {
  const name = tlsName(handshake.server_name ?? host);
  const names = handshake.acceptedNames?.map(tlsName) ?? [name];
  return {
    host: name,
    // SNI may not carry an IP address.
    ...(isIP(name) || handshake.withoutSni ? {} : { servername: name }),
    ALPNProtocols: handshake.protocols,
    rejectUnauthorized: handshake.verify ?? true,
    checkServerIdentity: (_, certificate) => checkNames(names, certificate),
    secureContext: contextFor(handshake, handshake.versions).secureContext,
  };
}

/** A full handshake: no session is resumed, so a swapped certificate shows at once. */
export async function startTls(
  socket: Socket,
  host: string,
  handshake: Handshake,
  deadline: Deadline,
): Promise<tls.TLSSocket> {
  const { waitingFor } = deadline;
  deadline.waitingFor = `the TLS handshake with ${host}`;
  const secure = deadline.own(
    tls.connect({ ...tlsOptions(host, handshake), socket }).on('error', () => undefined),
  );
  await once(secure, 'secureConnect');
  deadline.waitingFor = waitingFor;
  deadline.onHandshake?.(secure, host, handshake);
  return secure;
}
