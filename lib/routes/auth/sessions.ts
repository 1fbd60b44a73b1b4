import { createHmac, randomBytes, timingSafeEqual } from 'node:crypto';
import { parse, serialize } from 'cookie';
import { DAY_MS, HOUR_MS, MINUTE_MS, SECOND_MS } from '@/lib/base/core/duration';
import type { RequestHead } from '@/lib/base/core/request';
import { credentialOf, loginOf, RENEW_WITHIN_MS } from '@/lib/data/config/logins';
import { usersOf, type AccessConfig } from '@/lib/data/config/sections/auth';
import { basePathOf } from '@/lib/data/config/sections/server';
import type { Store } from '@/lib/data/store/store';
import type { OidcIdentity } from './claims';
import type { PendingLogin } from './oidc';
import { roleOf, type Principal } from './principal';

/** A page's cookie has its own name, since its path may include the console's path. */
const COOKIES = { console: 'statuspage_session', page: 'statuspage_page' };
/** A form's CSRF token is tied to this cookie if the client has no session cookie. */
const LOGIN_COOKIE = 'statuspage_login';
const OIDC_COOKIE = 'statuspage_oidc';
/** Long enough that an outage rarely begins with looking for the password. */
const LIFETIME_MS = 30 * DAY_MS;
/** Short, since the provider does not notify us when it removes someone. */
const OIDC_LIFETIME_MS = 12 * HOUR_MS;
const PENDING_MS = 15 * MINUTE_MS;

/** The person that a cookie identifies. Their role is not in the cookie, but is looked up for each request. */
export type Subject = { user: string } | { oidc: OidcIdentity };

export interface Session {
  id: string;
  /** Undefined unless the client is logged in. */
  principal: Principal | undefined;
  expiresAt: number;
  /** A `Set-Cookie` that must go with the answer. */
  cookie?: string;
}

/** A subject's current principal, and the secrets that their cookies are signed with. */
interface Signer {
  principal: Principal;
  secrets: string[];
  /** Set only for a user who is listed in the config. */
  credential?: string;
}

function encode(value: object): string {
  return Buffer.from(JSON.stringify(value)).toString('base64url');
}

function decode<Value>(text: string): Value {
  return JSON.parse(Buffer.from(text, 'base64url').toString()) as Value;
}

function isSame(given: string, expected: string): boolean {
  const left = Buffer.from(given);
  const right = Buffer.from(expected);
  return left.length === right.length && timingSafeEqual(left, right);
}

/**
 * Manages the session cookies of the console or of a page with a login, and the CSRF tokens of forms. A cookie is
 * signed with its user's password, so changing the password invalidates the cookie.
 */
export class Sessions {
  constructor(
    private readonly store: Store,
    /** Random, so that a cookie is no help in guessing the password. */
    private readonly salt: string,
    private readonly config: () => AccessConfig,
    private readonly now: () => number = Date.now,
    private readonly scope: keyof typeof COOKIES = 'console',
  ) {}

  /**
   * The request's session. Forms need one for their CSRF token, so a client who is not logged in gets a session too, as
   * does a user whom the proxy has logged in (`byProxy`).
   */
  of(request: RequestHead, byProxy?: Principal): Session {
    const cookies = parse(request.headers.cookie ?? '');
    const session = byProxy ? undefined : this.read(cookies[COOKIES[this.scope]] ?? '');
    if (session) return session;
    const loginId = cookies[LOGIN_COOKIE];
    if (loginId) return { id: loginId, principal: byProxy, expiresAt: 0 };
    const newId = randomBytes(18).toString('base64url');
    return { id: newId, principal: byProxy, expiresAt: 0, cookie: this.cookie(request, LOGIN_COOKIE, newId) };
  }

  isLoggedIn({ headers }: RequestHead): boolean {
    return this.read(parse(headers.cookie ?? '')[COOKIES[this.scope]] ?? '') !== undefined;
  }

  /** Undefined for someone who has no role. */
  begin(request: RequestHead, subject: Subject): Session | undefined {
    const found = this.lookUp(subject);
    if (!found) return undefined;
    const lifetimeMs = 'oidc' in subject ? OIDC_LIFETIME_MS : LIFETIME_MS;
    const id = randomBytes(18).toString('base64url');
    const expiresAt = this.now() + lifetimeMs;
    const encoded = encode(subject);
    const value = [
      id,
      expiresAt,
      this.sign(...found.secrets, 'session', id, `${expiresAt}`, encoded),
      encoded,
    ].join('.');
    return {
      id,
      principal: found.principal,
      expiresAt,
      cookie: this.cookie(request, COOKIES[this.scope], value, lifetimeMs),
    };
  }

  /** Extends the subscriptions of a person who has just logged in through the provider. */
  async renewSubscriptions(principal: Principal): Promise<void> {
    const { subscribers } = this.store;
    const login = loginOf(principal);
    if (!subscribers.logins().some((each) => each.login === login)) return;
    const lapsesAt = this.now() + RENEW_WITHIN_MS;
    await this.store.writeWhenUnlocked(() => subscribers.changeByLogin(login, undefined, { lapsesAt }));
  }

  /**
   * Logs out. This also invalidates any copy of the cookie, and the person's sessions on all pages, whose cookies may
   * belong to other hosts. Resolves to the `Set-Cookie` that removes this session's cookie.
   */
  async end(request: RequestHead, { id, expiresAt, principal }: Session): Promise<string> {
    const { store } = this;
    const login = principal ? loginOf(principal) : '';
    await store.writeConfirmed(() =>
      store.sessions.logOut(login, { id, expiresAt }, store.clock.trusted(this.now())),
    );
    return this.cookie(request, COOKIES[this.scope], '', 0);
  }

  /** The `Set-Cookie` that ties a login at the provider to this browser. */
  keepPending(request: RequestHead, pending: PendingLogin, next: string): string {
    const encoded = encode({ ...pending, next, until: this.now() + PENDING_MS });
    return this.cookie(request, OIDC_COOKIE, `${encoded}.${this.sign('pending', encoded)}`, PENDING_MS);
  }

  pendingOf(request: RequestHead): (PendingLogin & { next: string }) | undefined {
    const [encoded = '', signature = ''] = parse(request.headers.cookie ?? '')[OIDC_COOKIE]?.split('.') ?? [];
    if (!isSame(signature, this.sign('pending', encoded))) return undefined;
    const { until, ...pending } = decode<PendingLogin & { next: string; until: number }>(encoded);
    return until > this.now() ? pending : undefined;
  }

  tokenOf({ id, principal }: Session): string {
    return principal ? this.sign('form', id, principal.name) : this.sign('login', id);
  }

  /** Whether a form was sent from a page that we gave this session. */
  isOwnForm(request: RequestHead, session: Session, token = ''): boolean {
    return !/-site$/.test(request.headers['sec-fetch-site'] ?? '') && isSame(token, this.tokenOf(session));
  }

  private read(cookie: string): Session | undefined {
    const [id = '', expires = '', signature = '', subject = ''] = cookie.split('.');
    const expiresAt = Number(expires);
    if (!(expiresAt > this.now())) return undefined;
    let found: Signer | undefined;
    try {
      found = this.lookUp(decode<Subject>(subject));
    } catch {
      return undefined;
    }
    return found &&
      isSame(signature, this.sign(...found.secrets, 'session', id, expires, subject)) &&
      !this.store.sessions.hasEnded(id)
      ? { id, principal: found.principal, expiresAt }
      : undefined;
  }

  /** A change of `secrets` ends the session. */
  private lookUp(subject: Subject): Signer | undefined {
    const found = this.inConfig(subject);
    if (!found) return undefined;
    const { sessions } = this.store;
    const { logouts } = sessions.countersOf(loginOf(found.principal));
    const removals = found.credential ? sessions.countersOf(found.credential).removals : 0;
    const endings = removals + (this.scope === 'page' ? logouts : 0);
    return endings > 0 ? { ...found, secrets: [...found.secrets, `${endings}`] } : found;
  }

  private inConfig(subject: Subject): Signer | undefined {
    const config = this.config();
    if ('user' in subject) {
      const user = usersOf(config).find(({ name }) => name === subject.user);
      return (
        user && {
          principal: { name: user.name, role: user.role, by: 'password' },
          secrets: [user.name, user.password ?? user.password_hash ?? ''],
          credential: credentialOf(user),
        }
      );
    }
    const { oidc } = config.auth;
    const { name, groups, address } = subject.oidc;
    const role = oidc && roleOf(oidc.roles, { groups, address });
    return role && { principal: { name, role, by: 'oidc' }, secrets: [oidc.issuer, oidc.client_id] };
  }

  private sign(...parts: string[]): string {
    return createHmac('sha256', this.salt).update(JSON.stringify(parts)).digest('base64url');
  }

  private cookie({ headers }: RequestHead, name: string, value: string, lifetimeMs?: number): string {
    const { public_url } = this.config().server;
    // `Secure` is left off for a browser that uses plain HTTP, as through an SSH tunnel, since it would drop the
    // cookie.
    const secure = name !== LOGIN_COOKIE && (headers.origin ?? public_url ?? '').startsWith('https:');
    const lifetime = lifetimeMs === undefined ? {} : { maxAge: lifetimeMs / SECOND_MS };
    return serialize(name, value, {
      path: name === COOKIES.page ? basePathOf(public_url) || '/' : `${basePathOf(public_url)}/admin`,
      httpOnly: true,
      sameSite: 'lax',
      secure,
      ...lifetime,
    });
  }
}
