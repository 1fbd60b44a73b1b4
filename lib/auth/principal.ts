import type { RoleMap } from '@/lib/config/sections/auth';
import { ROLES, type Role } from '@/lib/core/roles';

/** Of a name that a proxy or a provider gives. */
export const MAX_NAME_LENGTH = 200;

/** A person or a program that has a role. */
export interface Principal {
  name: string;
  role: Role;
  by: 'password' | 'token' | 'oidc' | 'proxy';
}

/** The highest that applies. An entry with an @ is an address, which no group can pass for. */
export function roleOf(
  roles: RoleMap,
  groups: readonly string[],
  address: string | undefined,
): Role | undefined {
  const applies = (entry: string): boolean =>
    entry.includes('@') ? entry.toLowerCase() === address?.toLowerCase() : groups.includes(entry);
  return ROLES.findLast((role) => roles[role].some(applies));
}
