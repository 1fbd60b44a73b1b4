import { hostname } from 'node:os';
import type { z } from 'zod';
import { DAY_MS, SECOND_MS } from '@/lib/core/duration';
import { formatAddress, parseAddress } from '@/lib/schema/address';
import { checkedText, httpUrl, rawText, text } from '@/lib/schema/fields';
import { rule, section, type Report } from '@/lib/schema/section';
import { duration } from '@/lib/schema/time';

/** `host` is undefined for every interface. */
export function parseListen(listen: string): { host: string | undefined; port: number } {
  const port = /^:?(\d+)$/.exec(listen)?.[1];
  if (port === undefined) return parseAddress(listen);
  return { host: undefined, port: parseAddress(`localhost:${port}`).port };
}

function bothOrNeither({ user, password }: { user: string; password: string }, report: Report): void {
  if (user && !password) report('password', 'is empty while user is set. Set both, or neither.');
  if (password && !user) report('user', 'is empty while password is set. Set both, or neither.');
}

const login = {
  user: rawText()
    .refine((user) => !user.includes(':'), 'cannot contain a colon, which basic auth uses to end the name.')
    .default(''),
  password: rawText().default(''),
};

export const serverSection = section({
  // A bare port stays on this machine: only ":8088" asks for every interface.
  listen: checkedText(parseListen)
    .transform((listen) => (/^\d+$/.test(listen) ? `127.0.0.1:${listen}` : listen))
    .meta({ type: ['string', 'integer'] })
    .default('127.0.0.1:8088'),
  public_url: httpUrl()
    .refine(
      (url) => /^https?:\/\/[^/?#@]+\/*$/i.test(url),
      'must be only a scheme and a host, such as https://status.example.com.',
    )
    .transform((url) => url.replace(/\/+$/, ''))
    .optional(),
  brand_name: text(100).default('Status'),
  auto_refresh_ms: duration({ maxMs: DAY_MS })
    .refine((ms) => ms === 0 || ms >= SECOND_MS, 'must be at least 1s, or 0s for no refreshing.')
    .default(30 * SECOND_MS),
  basic_auth: section(login).superRefine(rule(bothOrNeither)).prefault({}),
  admin: section({ ...login, token: rawText().trim().default('') })
    .superRefine(rule(bothOrNeither))
    .prefault({}),
});

export type ServerConfig = z.output<typeof serverSection>;

/** Where links in mail lead. It has no slash at its end. */
export function siteUrl({ public_url, listen }: ServerConfig): string {
  const { host, port } = parseListen(listen);
  const everywhere = host === undefined || host === '0.0.0.0' || host === '::';
  return public_url ?? `http://${formatAddress({ host: everywhere ? hostname() : host, port })}`;
}
