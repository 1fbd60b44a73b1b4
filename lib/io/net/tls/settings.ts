import * as z from 'zod';
import { rule, section, type Report } from '@/lib/base/fields/section';
import { checkedText, flag, MAX_FILE_BYTES, readFlag, text } from '@/lib/base/fields/values';
import { certificateSource, pemSource, readPem, type BaseDir } from './pem';

export interface TlsSettings {
  verify?: boolean | undefined;
  ca_file?: string | undefined;
  cert_file?: string | undefined;
  key_file?: string | undefined;
  server_name?: string | undefined;
  /** Allows old protocol versions, weak keys and ciphers, and renegotiation that is not secure. */
  legacy?: boolean | undefined;
}

type TlsKeys = { [Key in keyof TlsSettings]-?: z.ZodOptional<z.ZodType<NonNullable<TlsSettings[Key]>>> };

/** The TLS config keys, which are the same wherever we use TLS. */
export function tlsKeys(baseDir: BaseDir): TlsKeys {
  const file = (sourceOf: typeof pemSource): z.ZodType<string> => {
    const source = (written: string): string => sourceOf(written, baseDir);
    return checkedText(source, MAX_FILE_BYTES).transform(source);
  };
  return {
    verify: flag().optional(),
    ca_file: file(certificateSource).optional(),
    cert_file: file(certificateSource).optional(),
    key_file: file(pemSource).optional(),
    server_name: text().optional(),
    legacy: flag().optional(),
  };
}

export function validateTlsKeys({ cert_file, key_file }: TlsSettings, report: Report): void {
  if (key_file && !cert_file) report('cert_file', 'is required when key_file is set.');
  if (cert_file && !key_file) report('key_file', 'is required when cert_file is set.');
}

/** The `tls` key. `true` is short for the defaults, and `false` for no TLS. */
export function tlsKey(baseDir: BaseDir): z.ZodType<TlsSettings | false | undefined> {
  const settings = section(tlsKeys(baseDir)).superRefine(rule(validateTlsKeys));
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

/**
 * The settings that also apply to another host, such as a proxy or a redirect's target: all except the client
 * certificate and the server name.
 */
export function forOtherHost({ verify, ca_file, legacy }: TlsSettings): TlsSettings {
  return { verify, ca_file, legacy };
}
