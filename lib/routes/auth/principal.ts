import { ROLES, type Role } from '@/lib/base/core/roles';
import type { RoleMap } from '@/lib/data/config/sections/auth';

/** Of a name that a proxy or a provider gives. */
export const MAX_NAME_LENGTH = 200;

/** A person or a program that has a role. */
export interface Principal {
  name: string;
  role: Role;
  by: 'password' | 'token' | 'oidc' | 'proxy';
}

const GROUP_PREFIX = 'group:';

/** Who someone is to a provider or a proxy. Only a proxy's `name` can be given a role. */
interface Membership {
  groups: readonly string[];
  address: string | undefined;
  name?: string;
}

/** An entry with an @ is an address, which no group can pass for, unless it starts with `group:`. */
function applies(entry: string, { groups, address, name }: Membership): boolean {
  if (entry.startsWith(GROUP_PREFIX) && groups.includes(entry.slice(GROUP_PREFIX.length).trim())) return true;
  if (entry.includes('@'))
    return !entry.startsWith(GROUP_PREFIX) && entry.toLowerCase() === address?.toLowerCase();
  return groups.includes(entry) || (entry === name && !entry.startsWith(GROUP_PREFIX));
}

/** The highest that applies. */
export function roleOf(roles: RoleMap, membership: Membership): Role | undefined {
  return ROLES.findLast((role) => roles[role].some((entry) => applies(entry, membership)));
}
