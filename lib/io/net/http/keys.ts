import { validateHeaderName, validateHeaderValue } from 'node:http';
import * as z from 'zod';
import { rule, type OptionsOf, type Report } from '@/lib/base/fields/section';
import { httpUrl, list, rawText, readFlag } from '@/lib/base/fields/values';
import type { BaseDir } from '@/lib/io/net/tls/pem';
import { tlsKey, type TlsSettings } from '@/lib/io/net/tls/settings';

export function headersKey(): z.ZodType<Record<string, string>> {
  return z
    .record(z.string(), rawText().trim())
    .superRefine(
      rule((headers, report) => {
        for (const [name, value] of Object.entries(headers)) {
          try {
            validateHeaderName(name);
            validateHeaderValue(name, value);
          } catch {
            report(
              name,
              'is not a valid header. A name has no spaces, and a value is one line of Latin-1 text.',
            );
          }
        }
      }),
    )
    .default({});
}

/** Text to look for in an answer, or a list of such texts. */
export function textsKey(): z.ZodType<string[] | undefined> {
  return list(rawText().min(1, 'must not be empty.')).optional();
}

export function validateUrlTls(
  { url, tls }: { url: string; tls?: TlsSettings | false | undefined },
  report: Report,
): void {
  if (tls === false && /^https:/i.test(url)) {
    report(
      'tls',
      'cannot be off for an https:// URL. To accept any certificate, write "tls: { verify: false }".',
    );
  }
}

/** How a server is reached, wherever we send HTTP. In a channel, `proxy: false` leaves out `notifier.proxy`. */
export const connectionKeys = (baseDir: BaseDir) => ({
  proxy: z
    .preprocess(
      (value) => (readFlag(value) === false || value === 'none' ? null : value),
      httpUrl().nullable(),
    )
    .transform((url) => url ?? false)
    .meta({ orBoolean: true })
    .optional(),
  tls: tlsKey(baseDir),
});

export type ConnectionOptions = Partial<OptionsOf<typeof connectionKeys>>;

/** The part of a request that `connectionKeys` decide. */
export function routeOf({ tls, proxy }: ConnectionOptions): { tls: TlsSettings; proxy: URL | undefined } {
  return { tls: tls || {}, proxy: proxy ? new URL(proxy) : undefined };
}
