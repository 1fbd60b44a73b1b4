// The logins and tokens in the config, and whose they are.
import { createHmac, randomBytes } from 'node:crypto';
import { boundedCache } from '@/lib/base/core/cache';
import { composed } from '@/lib/base/core/text';
import { usersOf, type AccessConfig } from '@/lib/data/config/sections/auth';
import { matchesHash } from './passwords';
import type { Principal } from './principal';

const MAX_VERIFIED = 10_000;
const KEY = randomBytes(32);

/** `principal` is undefined for a visitor's login. `id` is the same for the same credential. */
export interface Match {
  id: string;
  principal: Principal | undefined;
}

export interface Attempt {
  /** An HMAC with a random key, so that the timing of a lookup reveals nothing about the secret. */
  digest: string;
  login?: { user: string; password: string };
}

function digestOf(scheme: 'basic' | 'bearer', secret: string): string {
  return createHmac('sha256', KEY)
    .update(`${scheme} ${composed(secret)}`)
    .digest('base64');
}

export function loginAttempt(user: string, password: string): Attempt {
  return { digest: digestOf('basic', `${user}:${password}`), login: { user: composed(user), password } };
}

export function tokenAttempt(token: string): Attempt {
  return { digest: digestOf('bearer', token) };
}

export class Credentials {
  private readonly plain = new Map<string, Match>();
  private readonly hashed: (Match & { user: string; hash: string })[];
  /** Logins that have matched their hash, so that it is computed once and not for each request. */
  private readonly verified = boundedCache<Match>(MAX_VERIFIED);
  private readonly users: Set<string>;

  constructor(config: AccessConfig, pageId: string) {
    const { basic_auth, admin } = config.server;
    const tokens = [
      ...(admin.token ? [{ name: '', role: 'admin' as const, token: admin.token }] : []),
      ...config.auth.tokens,
    ];
    for (const { name, role, token } of tokens)
      this.plain.set(tokenAttempt(token).digest, {
        id: `token ${name}`,
        principal: { name, role, by: 'token' },
      });
    // Visitors' logins take precedence: if a user and a visitor have the same login, it gives only a visitor's access.
    this.hashed = basic_auth.htpasswd.map((login) => ({
      ...login,
      id: `visitor ${pageId} ${login.user}`,
      principal: undefined,
    }));
    for (const { name, role, password, password_hash: hash } of usersOf(config)) {
      const match: Match = { id: `user ${name}`, principal: { name, role, by: 'password' } };
      if (hash) this.hashed.push({ ...match, user: composed(name), hash });
      else this.plain.set(loginAttempt(name, password ?? '').digest, match);
    }
    if (basic_auth.user)
      this.plain.set(loginAttempt(basic_auth.user, basic_auth.password).digest, {
        id: `visitor ${pageId}`,
        principal: undefined,
      });
    this.users = new Set(usersOf(config).map(({ name }) => composed(name)));
  }

  /** Whether someone with a role has this name. */
  hasUser(name: string): boolean {
    return this.users.has(composed(name));
  }

  /** The match for an attempt, if it can be found without computing a password hash. */
  known({ digest }: Attempt): Match | undefined {
    return this.plain.get(digest) ?? this.verified.get(digest);
  }

  needsHashing({ login }: Attempt): boolean {
    return login !== undefined && this.hashed.length > 0;
  }

  /** Like `verify`, but only for a name in this page's `htpasswd_file`. Afterwards `known` finds a correct login. */
  async verifyVisitor(attempt: Attempt): Promise<void> {
    if (this.hashed.some(({ user, principal }) => !principal && user === attempt.login?.user))
      await this.verify(attempt);
  }

  async verify({
    digest,
    login: { user, password } = { user: '', password: '' },
  }: Attempt): Promise<Match | undefined> {
    const candidates = this.hashed.filter((each) => each.user === user);
    // An unknown name is checked against another user's hash, so that it takes as long as a known name.
    for (const candidate of candidates.length > 0 ? candidates : this.hashed.slice(0, 1))
      if ((await matchesHash(password, candidate.hash)) && candidate.user === user) {
        this.verified.set(digest, candidate);
        return candidate;
      }
    return undefined;
  }
}
