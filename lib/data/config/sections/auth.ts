import * as z from 'zod';
import { ROLES, type Role } from '@/lib/base/core/roles';
import { assertBcrypt } from '@/lib/base/fields/passwords';
import { rule, section } from '@/lib/base/fields/section';
import { checkedText, choice, httpUrl, list, rawText, text } from '@/lib/base/fields/values';
import { connectionKeys } from '@/lib/io/net/http/keys';
import { assertAddressRange, type ServerConfig } from './server';

const MAX_ENTRIES = 1000;

const role = choice(ROLES);
const secret = rawText().refine((value) => value.trim() !== '', 'must not be empty.');
const headerName = text(100).regex(/^[\w-]+$/, 'must be the name of a header, such as Remote-User.');

const user = section({
  name: text(100).refine(
    (name) => !name.includes(':'),
    'cannot contain a colon, which basic auth uses to end the name.',
  ),
  role,
  password: secret.optional(),
  password_hash: checkedText(assertBcrypt).optional(),
}).superRefine(
  rule(({ password, password_hash }, report) => {
    if (!password === !password_hash)
      report(
        'password_hash',
        password ? 'replaces password. Keep one of the two.' : 'is required, or else password.',
      );
  }),
);

const token = section({ name: text(100), role, token: secret.trim() });

const names = list(text(300)).default([]);
const roles = section({ viewer: names, editor: names, admin: names }).refine(
  (all) => ROLES.some((each) => all[each].length > 0),
  'must give at least one role to a group or an address, or nobody could log in.',
);

function assertIssuer(url: string): void {
  const { protocol, hostname, pathname } = new URL(url);
  if (protocol === 'http:' && !/^(localhost|127(\.\d+){3}|\[::1\])$/.test(hostname))
    throw new Error('must start with https://, unless the provider is on this machine.');
  if (pathname.includes('/.well-known/')) throw new Error('must end before /.well-known.');
}

const oidc = (baseDir: string) =>
  section({
    issuer: httpUrl().pipe(checkedText(assertIssuer)),
    client_id: text(),
    client_secret: secret.optional(),
    client_auth: choice(['post', 'basic']).default('post'),
    scopes: list(text(300), (written) => written.split(/[ ,]+/)).default(['openid', 'email', 'profile']),
    groups_claim: text(300).default('groups'),
    roles,
    ...connectionKeys(baseDir),
  });

const proxy = section({
  from: list(checkedText(assertAddressRange), (written) => written.split(',')).refine(
    ({ length }) => length > 0,
    "must have the proxy's address.",
  ),
  user_header: headerName.default('Remote-User'),
  groups_header: headerName.default('Remote-Groups'),
  roles,
});

export const authSection = (baseDir: string) =>
  section({
    users: z.array(user).max(MAX_ENTRIES).default([]),
    tokens: z.array(token).max(MAX_ENTRIES).default([]),
    oidc: oidc(baseDir).optional(),
    proxy: proxy.optional(),
  });

export type AuthConfig = z.output<ReturnType<typeof authSection>>;
export type OidcConfig = z.output<ReturnType<typeof oidc>>;
export type RoleMap = Record<Role, string[]>;

/** The sections that say who may do what. */
export interface AccessConfig {
  server: ServerConfig;
  auth: AuthConfig;
}

/** The configured users, including the login of `server.admin`. */
export function usersOf({ server: { admin }, auth }: AccessConfig): AuthConfig['users'] {
  return [
    ...(admin.user ? [{ name: admin.user, role: 'admin' as const, password: admin.password }] : []),
    ...auth.users,
  ];
}

export function hasConsole(config: AccessConfig): boolean {
  return usersOf(config).length > 0 || Boolean(config.auth.oidc ?? config.auth.proxy);
}

/** Names and tokens must be unique, or the order of the entries would decide who someone is. */
export function validateAuth(
  { server, auth }: AccessConfig,
  report: (path: PropertyKey[], message: string) => void,
): void {
  const unique = (path: (index: number) => PropertyKey[], values: string[], taken: string[]): void => {
    const seen = new Set(taken);
    for (const [index, value] of values.entries()) {
      if (seen.has(value))
        report(
          ['auth', ...path(index)],
          'is used twice. Each must be different, also from those in server.admin.',
        );
      seen.add(value);
    }
  };
  unique(
    (index) => ['users', index, 'name'],
    auth.users.map(({ name }) => name),
    [server.admin.user],
  );
  unique(
    (index) => ['tokens', index, 'name'],
    auth.tokens.map(({ name }) => name),
    [],
  );
  unique(
    (index) => ['tokens', index, 'token'],
    auth.tokens.map((each) => each.token),
    [server.admin.token],
  );
  if (auth.oidc && !server.public_url)
    report(['auth', 'oidc'], 'needs server.public_url, to which the provider sends people back.');
}
