import { once } from 'node:events';
import { isIP, type Socket } from 'node:net';
import tls from 'node:tls';
import { z } from 'zod';
import { messageOf } from '@/lib/core/errors';
import { checkedText, flag, MAX_FILE_BYTES, readFlag, text } from '@/lib/schema/fields';
import { rule, section } from '@/lib/schema/section';
import type { Deadline } from './deadline';
import { Failure } from './failure';
import { pemSource, readPem, type BaseDir } from './pem';

export interface TlsSettings {
  verify?: boolean | undefined;
  ca_file?: string | undefined;
  cert_file?: string | undefined;
  key_file?: string | undefined;
  server_name?: string | undefined;
}

/** The `tls` key. `true` is short for the defaults, and `false` for no TLS. */
export function tlsKey(baseDir: BaseDir): z.ZodType<TlsSettings | false | undefined> {
  const source = (written: string): string => pemSource(written, baseDir);
  const pem = checkedText(source, MAX_FILE_BYTES).transform(source);
  const settings = section({
    verify: flag().optional(),
    ca_file: pem.optional(),
    cert_file: pem.optional(),
    key_file: pem.optional(),
    server_name: text().optional(),
  }).superRefine(
    rule(({ cert_file, key_file }, report) => {
      if (key_file && !cert_file) report('cert_file', 'is required when key_file is set.');
      if (cert_file && !key_file) report('key_file', 'is required when cert_file is set.');
    }),
  );
  const expand = (value: unknown): unknown => {
    const on = readFlag(value);
    return on === true ? {} : on === false ? null : value;
  };
  return z
    .preprocess(expand, settings.nullable())
    .transform((value) => value ?? false)
    .meta({ orBoolean: true })
    .optional();
}

/** With each file's contents in place of its path. */
export function withPem(settings: TlsSettings): TlsSettings {
  const read = (source: string | undefined): string | undefined => source && readPem(source);
  return {
    ...settings,
    ca_file: read(settings.ca_file),
    cert_file: read(settings.cert_file),
    key_file: read(settings.key_file),
  };
}

let defaultContext: tls.SecureContext | undefined;

function contextFor(settings: TlsSettings): tls.SecureContext {
  if (!settings.ca_file && !settings.cert_file) return (defaultContext ??= tls.createSecureContext());
  const { ca_file: ca, cert_file: cert, key_file: key } = withPem(settings);
  try {
    return tls.createSecureContext({ ca, cert, key });
  } catch (error) {
    throw new Failure(`We cannot use our certificate files: ${messageOf(error)}`, { status: 'unknown' });
  }
}

export function tlsOptions(host: string, settings: TlsSettings): tls.ConnectionOptions {
  const name = settings.server_name ?? host;
  return {
    host: name,
    // SNI may not carry an IP address.
    ...(isIP(name) ? {} : { servername: name }),
    rejectUnauthorized: settings.verify ?? true,
    secureContext: contextFor(settings),
  };
}

/** A full handshake: no session is resumed, so a swapped certificate shows at once. */
export async function startTls(
  socket: Socket,
  host: string,
  settings: TlsSettings,
  deadline: Deadline,
): Promise<tls.TLSSocket> {
  const { waitingFor } = deadline;
  deadline.waitingFor = `the TLS handshake with ${host}`;
  const secure = deadline.own(
    tls.connect({ ...tlsOptions(host, settings), socket }).on('error', () => undefined),
  );
  await once(secure, 'secureConnect');
  deadline.waitingFor = waitingFor;
  return secure;
}
