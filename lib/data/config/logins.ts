// Names for the logins that open a page, so that a subscription can end with the login that confirmed it.
import { createHash, scryptSync } from 'node:crypto';
import { boundedCache } from '@/lib/base/core/cache';
import { DAY_MS } from '@/lib/base/core/duration';
import { composed } from '@/lib/base/core/text';
import type { StatusPage } from './pages';
import { usersOf, type AuthConfig } from './sections/auth';

/**
 * Some subscriptions must be renewed, since we are not informed when a provider removes someone, or when someone who
 * knows a shared password leaves.
 */
export const RENEW_WITHIN_MS = 30 * DAY_MS;

function shortDigestOf(hash: string | Buffer): string {
  return createHash('sha256').update(hash).digest('hex').slice(0, 6);
}

/** How someone proved who they are, and their name: such as `password:ann`. */
export function loginOf({ by, name }: { by: string; name: string }): string {
  return `${by}:${name}`;
}

const slowHashes = boundedCache<Buffer>(1000);

/** Logins are stored, so a password may become part of one only through this slow hash. */
function slowHashOf(password: string, salt: string): Buffer {
  const key = JSON.stringify([password, salt]);
  const hash = slowHashes.get(key) ?? scryptSync(password, salt, 16);
  slowHashes.set(key, hash);
  return hash;
}

/** A user's login together with their password, so that a new password is a new credential. */
export function credentialOf({ name, password, password_hash }: AuthConfig['users'][number]): string {
  const hash = password_hash ?? slowHashOf(password ?? '', name);
  return `${loginOf({ by: 'password', name })}:${shortDigestOf(hash)}`;
}

/** For `basic_auth`. The login differs when the password does. */
export function sharedLoginOf({ id, config }: StatusPage, user: string): string {
  const { password, htpasswd } = config.server.basic_auth;
  const hash =
    htpasswd.find((each) => composed(each.user) === composed(user))?.hash ?? slowHashOf(password, id);
  return `shared:${composed(user)}:${shortDigestOf(hash)}`;
}

export function needsRenewal(login: string): boolean {
  return !/^(password|token):/.test(login);
}

/** Whether the config still has the login, or the provider that authenticated it. */
export function opensPage(login: string, page: StatusPage): boolean {
  const { server, auth } = page.config;
  if (login.startsWith('oidc:')) return auth.oidc !== undefined;
  if (login.startsWith('proxy:')) return auth.proxy !== undefined;
  if (login.startsWith('shared:'))
    return [server.basic_auth, ...server.basic_auth.htpasswd].some(
      ({ user }) =>
        user && login.startsWith(`shared:${composed(user)}:`) && login === sharedLoginOf(page, user),
    );
  const tokens = [...auth.tokens, ...(server.admin.token ? [{ name: '' }] : [])];
  return [
    ...usersOf(page.config).map(({ name }) => loginOf({ by: 'password', name })),
    ...tokens.map(({ name }) => loginOf({ by: 'token', name })),
  ].includes(login);
}
