import proxyaddr from 'proxy-addr';
import type { RequestHead } from '@/lib/base/core/request';
import { oneLine } from '@/lib/base/core/text';
import type { AuthConfig } from '@/lib/data/config/sections/auth';
import { MAX_NAME_LENGTH, roleOf, type Principal } from './principal';

/** Finds the user that a reverse proxy has logged in. `principal` is undefined if that user has no role here. */
export type ProxyLogin = (
  request: RequestHead,
) => { name: string; principal: Principal | undefined } | undefined;

export function proxyLogin(config: AuthConfig['proxy']): ProxyLogin {
  if (!config) return () => undefined;
  const isProxy = proxyaddr.compile(config.from);
  return ({ headersDistinct, socket }) => {
    const valuesOf = (header: string): string[] =>
      (headersDistinct[header.toLowerCase()] ?? []).map((value) => Buffer.from(value, 'latin1').toString());
    const [name, ...others] = valuesOf(config.user_header);
    // Two user headers mean that the proxy has added its own to one that the client sent.
    if (!name || others.length > 0 || !isProxy(socket.remoteAddress ?? '', 0)) return undefined;
    const groups = valuesOf(config.groups_header).flatMap((value) =>
      value.split(/[,|]/).map((group) => group.trim()),
    );
    const shown = oneLine(name, MAX_NAME_LENGTH);
    const role = roleOf(config.roles, { groups, name, address: name });
    return { name: shown, principal: role && { name: shown, role, by: 'proxy' } };
  };
}
