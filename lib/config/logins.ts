// Names for the logins that open a page, so that a subscription can end with the login that confirmed it.
import { createHash, scryptSync } from 'node:crypto';
import { DAY_MS } from '@/lib/core/duration';
import { composed } from '@/lib/core/text';
import type { StatusPage } from './pages';
import { usersOf } from './sections/auth';

/** We do not hear of it when a provider removes someone, or when someone who knows a shared password leaves. */
export const RENEW_WITHIN_MS = 30 * DAY_MS;

/** How someone proved who they are, and their name: such as `password:ann`. */
export function loginOf({ by, name }: { by: string; name: string }): string {
  return `${by}:${name}`;
}

/** For `basic_auth`. It differs when the password does. It is stored, so a password goes in only through a slow hash. */
export function sharedLoginOf({ id, config }: StatusPage, user: string): string {
  const { password, htpasswd } = config.server.basic_auth;
  const hash =
    htpasswd.find((each) => composed(each.user) === composed(user))?.hash ?? scryptSync(password, id, 16);
  return `shared:${composed(user)}:${createHash('sha256').update(hash).digest('hex').slice(0, 6)}`;
}

export function needsRenewal(login: string): boolean {
  return !/^(password|token):/.test(login);
}

/** Whether the config still has the login, or the provider that vouched for it. */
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
