// Reads a person's identity from OpenID Connect claims, in the formats that real providers send.
import { oneLine, parseJson } from '@/lib/base/core/text';
import { isMapping } from '@/lib/base/fields/section';
import type { OidcConfig } from '@/lib/data/config/sections/auth';
import { MAX_NAME_LENGTH, roleOf } from './principal';

export type Claims = Partial<Record<string, unknown>>;

/**
 * `address` is set only if the provider has verified it. `groups` has only the groups that give a role, so that the
 * identity fits in a cookie.
 */
export interface OidcIdentity {
  name: string;
  address: string | undefined;
  groups: string[];
}

/** `path` is a name, or several with dots between. A name may have dots of its own, as Auth0's URLs do. */
export function claimAt(claims: unknown, path: string): unknown {
  if (!isMapping(claims)) return undefined;
  if (Object.hasOwn(claims, path)) return claims[path];
  return Object.keys(claims)
    .filter((name) => path.startsWith(`${name}.`))
    .map((name) => claimAt(claims[name], path.slice(name.length + 1)))
    .find((value) => value !== undefined);
}

/**
 * The names in a groups claim. The claim may be a list, a map by name (Zitadel), or a string that contains one name (AD
 * FS) or a list (Cognito).
 */
function namesIn(value: unknown): string[] {
  if (Array.isArray(value))
    return value.flatMap((each) => (['string', 'number'].includes(typeof each) ? String(each) : []));
  if (isMapping(value)) return Object.keys(value);
  if (typeof value !== 'string') return [];
  const list = /^\[(.*)\]$/s.exec(value)?.[1];
  if (list !== undefined && Array.isArray(parseJson(value))) return namesIn(parseJson(value));
  // The commas of an LDAP name are part of it.
  return value.includes('=')
    ? [value]
    : [...new Set([value, ...(list ?? value).split(',').map((name) => name.trim())])];
}

function firstOf(sources: readonly Claims[], path: string): unknown {
  return sources
    .map((claims) => claimAt(claims, path))
    .find((value) => value !== undefined && value !== null);
}

/** The address and its verified flag must come from the same source. Entra ID calls that flag `xms_edov`. */
function verifiedAddress(sources: readonly Claims[]): string | undefined {
  const verifiedFlagOf = (claims: Claims): unknown => claims.email_verified ?? claims.xms_edov;
  const claims = sources.find((each) => typeof each.email === 'string' && verifiedFlagOf(each) !== undefined);
  return claims && /^(true|1)$/i.test(String(verifiedFlagOf(claims))) ? String(claims.email) : undefined;
}

export function isComplete(claims: Claims, { groups_claim }: OidcConfig): boolean {
  return [groups_claim, 'email', 'email_verified'].every((path) => claimAt(claims, path) !== undefined);
}

/** Each claim is taken from the first of `sources` that has it. The ID token comes first. */
export function identityIn(sources: readonly Claims[], { groups_claim, roles }: OidcConfig): OidcIdentity {
  const address = verifiedAddress(sources);
  const names = [address, ...['preferred_username', 'upn', 'sub'].map((path) => firstOf(sources, path))];
  const givesRole = (group: string): boolean =>
    roleOf(roles, { groups: [group], address: undefined }) !== undefined;
  return {
    name: oneLine(names.find((each) => typeof each === 'string') ?? '', MAX_NAME_LENGTH),
    address,
    groups: namesIn(firstOf(sources, groups_claim)).filter(givesRole),
  };
}

function describeGroups(sources: readonly Claims[], { groups_claim }: OidcConfig): string {
  const groups = namesIn(firstOf(sources, groups_claim));
  if (groups.length > 0) {
    const hint = groups.some((group) => group.includes('@'))
      ? ' Write a group that has an @ as group:NAME.'
      : '';
    return `auth.oidc.roles names none of their groups, which are ${oneLine(groups.join(', '), 1000)}.${hint}`;
  }
  if (firstOf(sources, `_claim_names.${groups_claim}`))
    return 'They have more groups than the provider puts into a token. Have it send only those of this application.';
  const sent = [...new Set(sources.flatMap((claims) => Object.keys(claims)))].sort().join(', ');
  return `The provider sent no groups in the claim "${groups_claim}". Its claims are: ${oneLine(sent, 1000)}.`;
}

function describeAddress(sources: readonly Claims[]): string {
  const email = firstOf(sources, 'email');
  if (typeof email !== 'string') return 'The provider sent no address.';
  const shown = oneLine(email, MAX_NAME_LENGTH);
  if (verifiedAddress(sources)) return `Their address, ${shown}, is not in auth.oidc.roles.`;
  const verifiedFlag = JSON.stringify(firstOf(sources, 'email_verified')) ?? 'missing';
  return `The provider has not verified their address, ${shown}, so it does not count: email_verified is ${oneLine(verifiedFlag, 20)}.`;
}

/** Explains why someone gets no role, by listing the claims that `roles` was compared with. */
export function describeComparison(sources: readonly Claims[], config: OidcConfig): string {
  return `${describeGroups(sources, config)} ${describeAddress(sources)}`;
}
