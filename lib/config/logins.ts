// Names for the logins that open a page, so that a subscription can end with the login that confirmed it.
import { createHash } from 'node:crypto';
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

/** For `basic_auth`. It differs when the password does, but is too short to tell anything about it. */
export function sharedLoginOf({ config }: StatusPage, user: string): string {
  const { password, htpasswd } = config.server.basic_auth;
  const secret = htpasswd.find((each) => composed(each.user) === composed(user))?.hash ?? password;
  return `shared:${composed(user)}:${createHash('sha256').update(secret).digest('hex').slice(0, 6)}`;
}

export function needsRenewal(login: string): boolean {
  return !/^(password|token):/.test(login);
}

/** Whether the config still has the login, or the provider that vouched for it. */
export function opensPage(login: string, page: StatusPage): boolean {
  const { server, auth } = page.config;
  if (login.startsWith('oidc:')) return auth.oidc !== undefined;
  if (login.startsWith('proxy:')) return auth.proxy !== undefined;
  const tokens = [...auth.tokens, ...(server.admin.token ? [{ name: '' }] : [])];
  const visitors = [server.basic_auth, ...server.basic_auth.htpasswd].filter(({ user }) => user);
  return [
    ...usersOf(page.config).map(({ name }) => loginOf({ by: 'password', name })),
    ...tokens.map(({ name }) => loginOf({ by: 'token', name })),
    ...visitors.map(({ user }) => sharedLoginOf(page, user)),
  ].includes(login);
}
