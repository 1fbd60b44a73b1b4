import { ROLES, type Role } from '@/lib/base/core/roles';
import type { RoleMap } from '@/lib/data/config/sections/auth';
import type { Identity } from '@/lib/domain/admin/service';

/** The limit for a user name that comes from a proxy or an OIDC provider. */
export const MAX_NAME_LENGTH = 200;

/** A person or a program that has a role. */
export interface Principal {
  name: string;
  role: Role;
  by: 'password' | 'token' | 'oidc' | 'proxy';
}

const GROUP_PREFIX = 'group:';

/** What a provider or a proxy reports about a person. A role can be given by `name` only for a proxy's users. */
interface Membership {
  groups: readonly string[];
  address: string | undefined;
  name?: string;
}

/** An entry with an @ matches only an email address and never a group, unless it starts with `group:`. */
function applies(entry: string, { groups, address, name }: Membership): boolean {
  if (entry.startsWith(GROUP_PREFIX) && groups.includes(entry.slice(GROUP_PREFIX.length).trim())) return true;
  if (entry.includes('@'))
    return !entry.startsWith(GROUP_PREFIX) && entry.toLowerCase() === address?.toLowerCase();
  return groups.includes(entry) || (entry === name && !entry.startsWith(GROUP_PREFIX));
}

/** The highest role that has a matching entry. */
export function roleOf(roles: RoleMap, membership: Membership): Role | undefined {
  return ROLES.findLast((role) => roles[role].some((entry) => applies(entry, membership)));
}

/** One name is one person, however they log in. Otherwise they could approve their own draft by logging in another way. */
export function identityOf(principal: Principal | undefined): Identity {
  const { name = '', by } = principal ?? {};
  if (by !== 'token') return { id: `person:${name.toLowerCase()}`, name };
  return { id: `token:${name}`, name: name ? `the token ${name}` : 'the API token' };
}
