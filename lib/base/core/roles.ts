import { ApiError } from './errors';

/** Each role may do everything that the roles before it may. */
export const ROLES = ['viewer', 'editor', 'admin'] as const;
export type Role = (typeof ROLES)[number];

export function isRole(value: string): value is Role {
  return ROLES.some((role) => role === value);
}

export function hasRole(own: Role | null | undefined, needed: Role): boolean {
  return Boolean(own) && ROLES.findIndex((role) => role === own) >= ROLES.indexOf(needed);
}

export function assertRole(own: Role | null | undefined, needed: Role): void {
  if (!hasRole(own, needed))
    throw new ApiError(
      403,
      'forbidden',
      `This needs the role ${needed}${own ? `, and yours is ${own}` : ''}.`,
    );
}
