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

/** A page's has a name of its own, since its path may include the console's. */
const COOKIES = { console: 'statuspage_session', page: 'statuspage_page' };
/** Without a session of ours, a form's token is tied to this one. */
const LOGIN_COOKIE = 'statuspage_login';
const OIDC_COOKIE = 'statuspage_oidc';
/** Long enough that an outage rarely begins with looking for the password. */
const LIFETIME_MS = 30 * DAY_MS;
/** Short, since we do not hear of it when the provider removes someone. */
const OIDC_LIFETIME_MS = 12 * HOUR_MS;
const PENDING_MS = 15 * MINUTE_MS;

/** Whom a cookie is for. It has no role, which is looked up for each request. */
export type Subject = { user: string } | { oidc: OidcIdentity };

export interface Session {
  id: string;
  /** Undefined unless they are logged in. */
  principal: Principal | undefined;
  expiresAt: number;
  /** A `Set-Cookie` that must go with the answer. */
  cookie?: string;
}

/** Who a subject is now, and what their cookies are signed with. */
interface Signer {
  principal: Principal;
  secrets: string[];
  /** For a user in the config. */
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

/** The cookies of the console or of a page with a login, and form tokens. A cookie is signed with its user's password, so a new one voids it. */
export class Sessions {
  constructor(
    private readonly store: Store,
    /** Random, so that a cookie is no help in guessing the password. */
    private readonly salt: string,
    private readonly config: () => AccessConfig,
    private readonly now: () => number = Date.now,
    private readonly scope: keyof typeof COOKIES = 'console',
  ) {}

  /** Someone who is not logged in gets a session too, for the login form. So does `byProxy`, for their forms. */
  of(request: RequestHead, byProxy?: Principal): Session {
    const cookies = parse(request.headers.cookie ?? '');
    const own = byProxy ? undefined : this.read(cookies[COOKIES[this.scope]] ?? '');
    if (own) return own;
    const known = cookies[LOGIN_COOKIE];
    if (known) return { id: known, principal: byProxy, expiresAt: 0 };
    const fresh = randomBytes(18).toString('base64url');
    return { id: fresh, principal: byProxy, expiresAt: 0, cookie: this.cookie(request, LOGIN_COOKIE, fresh) };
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
    const written = encode(subject);
    const value = [
      id,
      expiresAt,
      this.sign(...found.secrets, 'session', id, `${expiresAt}`, written),
      written,
    ].join('.');
    return {
      id,
      principal: found.principal,
      expiresAt,
      cookie: this.cookie(request, COOKIES[this.scope], value, lifetimeMs),
    };
  }

  /** Their provider has just vouched for them, so their subscriptions go on. */
  async renewSubscriptions(principal: Principal): Promise<void> {
    const { subscribers } = this.store;
    const login = loginOf(principal);
    if (!subscribers.logins().some((each) => each.login === login)) return;
    const lapsesAt = this.now() + RENEW_WITHIN_MS;
    await this.store.writeWhenUnlocked(() => subscribers.changeByLogin(login, undefined, { lapsesAt }));
  }

  /**
   * A copy of the cookie is void too, and so are the person's sessions on all pages, whose cookies may belong to other
   * hosts. Resolves to the `Set-Cookie` that removes this one.
   */
  async end(request: RequestHead, { id, expiresAt, principal }: Session): Promise<string> {
    const { store } = this;
    const login = principal ? loginOf(principal) : '';
    await store.writeWhenUnlocked(() =>
      store.sessions.logOut(login, { id, expiresAt }, store.clock.trusted(this.now())),
    );
    return this.cookie(request, COOKIES[this.scope], '', 0);
  }

  /** The `Set-Cookie` that ties a login at the provider to this browser. */
  keepPending(request: RequestHead, pending: PendingLogin, next: string): string {
    const written = encode({ ...pending, next, until: this.now() + PENDING_MS });
    return this.cookie(request, OIDC_COOKIE, `${written}.${this.sign('pending', written)}`, PENDING_MS);
  }

  pendingOf(request: RequestHead): (PendingLogin & { next: string }) | undefined {
    const [written = '', signature = ''] = parse(request.headers.cookie ?? '')[OIDC_COOKIE]?.split('.') ?? [];
    if (!isSame(signature, this.sign('pending', written))) return undefined;
    const { until, ...pending } = decode<PendingLogin & { next: string; until: number }>(written);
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
    // Not for a browser that came by plain HTTP, as through an SSH tunnel: it would drop the cookie.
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
