import { isIP } from 'node:net';
import { hostname } from 'node:os';
import proxyaddr from 'proxy-addr';
import type { z } from 'zod';
import { DAY_MS, SECOND_MS } from '@/lib/base/core/duration';
import { messageOf } from '@/lib/base/core/errors';
import { formatAddress, parseAddress } from '@/lib/base/fields/address';
import { readHtpasswd } from '@/lib/base/fields/passwords';
import { rule, section, type Report } from '@/lib/base/fields/section';
import { duration } from '@/lib/base/fields/time';
import { checkedText, existingFile, httpUrl, integer, list, rawText, text } from '@/lib/base/fields/values';
import type { Environment } from '@/lib/data/config/variables';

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

/** Under one of these prefixes, a request would mean one thing with the prefix stripped and another without. */
const OWN_PATHS =
  /^\/((api|healthz|metrics)$|(api\/v\d+|admin|(un)?subscribe|data|service|incidents|brand|icons|badge|ping|_static)(\/|$))/;

/** The path of the public URL, such as `/status`. It is empty at a host's root. */
export function basePathOf(publicUrl: string | undefined): string {
  return publicUrl ? new URL(publicUrl).pathname.replace(/\/+$/, '') : '';
}

export function assertPublicUrl(url: string): void {
  if (/[?#@]/.test(url))
    throw new Error('must have no login, query or fragment, as in https://example.com/status.');
  const path = basePathOf(url);
  // The path is written into pages and scripts as it is.
  if (!/^(\/[\w.~-]+)*$/.test(path))
    throw new Error('may have only letters, digits and . _ ~ - in its path.');
  if (OWN_PATHS.test(path)) throw new Error(`cannot have the path ${path}, which is one of the page's own.`);
}

export function assertAddressRange(range: string): void {
  try {
    proxyaddr.compile(range);
  } catch {
    throw new Error('must be an IP address, or a range such as 10.0.0.0/8.');
  }
}

/** The file is read with the config, so a change to it is a reload. */
export const basicAuth = (baseDir: string) =>
  section({ ...login, htpasswd_file: existingFile(baseDir).optional() })
    .superRefine(rule(bothOrNeither))
    .transform((written, context) => {
      try {
        return { ...written, htpasswd: written.htpasswd_file ? readHtpasswd(written.htpasswd_file) : [] };
      } catch (error) {
        context.addIssue({ code: 'custom', path: ['htpasswd_file'], message: messageOf(error) });
        return { ...written, htpasswd: [] };
      }
    });

/** Behind Docker's port mapping, a proxy on the host comes from the network's gateway. */
function defaultProxies({ STATUSPAGE_GATEWAY: gateway = '' }: Environment): string[] {
  return ['127.0.0.1', '::1', ...(isIP(gateway) ? [gateway] : [])];
}

export const serverSection = (baseDir: string, environment: Environment = {}) =>
  section({
    // A bare port stays on this machine: only ":8088" asks for every interface.
    listen: checkedText(parseListen)
      .transform((listen) => (/^\d+$/.test(listen) ? `127.0.0.1:${listen}` : listen))
      .meta({ type: ['string', 'integer'] })
      .default('127.0.0.1:8088'),
    public_url: httpUrl()
      .pipe(checkedText(assertPublicUrl))
      .transform((url) => new URL(url).origin + basePathOf(url))
      .optional(),
    brand_name: text(100).default('Status'),
    auto_refresh_ms: duration({ maxMs: DAY_MS })
      .refine((ms) => ms === 0 || ms >= SECOND_MS, 'must be at least 1s, or 0s for no refreshing.')
      .default(30 * SECOND_MS),
    max_event_streams: integer(0, 100_000).default(200),
    trusted_proxies: list(checkedText(assertAddressRange), (written) => written.split(',')).default(
      defaultProxies(environment),
    ),
    basic_auth: basicAuth(baseDir).prefault({}),
    admin: section({ ...login, token: rawText().trim().default('') })
      .superRefine(rule(bothOrNeither))
      .prefault({}),
  });

export type ServerConfig = z.output<ReturnType<typeof serverSection>>;

export function requiresLogin({ basic_auth }: Pick<ServerConfig, 'basic_auth'>): boolean {
  return Boolean(basic_auth.user || basic_auth.htpasswd_file);
}

/** The URL that links in mail lead to, without a slash at its end. */
export function siteUrl({ public_url, listen }: ServerConfig): string {
  const { host, port } = parseListen(listen);
  const everywhere = host === undefined || host === '0.0.0.0' || host === '::';
  return public_url ?? `http://${formatAddress({ host: everywhere ? hostname() : host, port })}`;
}

/** Where the service can be reached from its own machine. */
export function localOrigin(listen: string): string {
  const { host = '0.0.0.0', port } = parseListen(listen);
  return `http://${formatAddress({ host: ['0.0.0.0', '::'].includes(host) ? '127.0.0.1' : host, port })}`;
}
