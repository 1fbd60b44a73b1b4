import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { isIP, type Socket } from 'node:net';
import tls from 'node:tls';
import { z } from 'zod';
import { fileTrouble, messageOf } from '@/lib/core/errors';
import { existingFile, flag, readFlag, text } from '@/lib/schema/fields';
import { rule, section } from '@/lib/schema/section';
import type { Deadline } from './deadline';
import { Failure } from './failure';

export interface TlsSettings {
  verify?: boolean | undefined;
  ca_file?: string | undefined;
  cert_file?: string | undefined;
  key_file?: string | undefined;
  server_name?: string | undefined;
}

/** The `tls` key. `true` is short for the defaults, and `false` for no TLS. */
export function tlsKey(baseDir: string): z.ZodType<TlsSettings | false | undefined> {
  const settings = section({
    verify: flag().optional(),
    ca_file: existingFile(baseDir).optional(),
    cert_file: existingFile(baseDir).optional(),
    key_file: existingFile(baseDir).optional(),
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

// Read for every connection, so that a renewed certificate needs no reload.
function readPem(path: string | undefined): Buffer | undefined {
  if (path === undefined) return undefined;
  let pem;
  try {
    pem = readFileSync(path);
  } catch (error) {
    throw new Failure(`We cannot read ${path}: ${fileTrouble(error)}.`, { status: 'unknown' });
  }
  if (!pem.includes('-----BEGIN ')) throw new Failure(`${path} is not a PEM file.`, { status: 'unknown' });
  return pem;
}

let defaultContext: tls.SecureContext | undefined;

function contextFor({ ca_file, cert_file, key_file }: TlsSettings): tls.SecureContext {
  if (!ca_file && !cert_file) return (defaultContext ??= tls.createSecureContext());
  const material = { ca: readPem(ca_file), cert: readPem(cert_file), key: readPem(key_file) };
  try {
    return tls.createSecureContext(material);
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
