import { isDeepStrictEqual } from 'node:util';
import { DEFAULT_PAGE } from '@/lib/base/core/pages';
import type { RequestHead } from '@/lib/base/core/request';
import { loginOf, sharedLoginOf } from '@/lib/data/config/logins';
import type { StatusPage } from '@/lib/data/config/pages';
import { isFromBrowser } from './browsers';
import { Credentials, loginAttempt, tokenAttempt } from './credentials';
import type { Principal } from './principal';
import { proxyLogin, type ProxyLogin } from './proxy-login';
import { Verifier, type AuthResult } from './verifier';

const VISITOR: AuthResult = { principal: undefined };
const UNAUTHORIZED: AuthResult = { status: 401 };

/** Decides who a request to one page is from, before anything is looked up for it. It is a promise only while a hash is worked out. */
export class Access {
  /** Whom the reverse proxy has logged in, if anyone. */
  proxyLogin: ProxyLogin = () => undefined;
  private readonly logins;

  constructor(
    private page: StatusPage,
    private readonly verifier: Verifier,
  ) {
    this.logins = { pageId: page.id, credentials: new Credentials(page.config, page.id) };
    verifier.register(this.logins);
    this.configure(page);
  }

  private get requiresLogin(): boolean {
    return this.page.access !== 'public';
  }

  /** True if who may see the page has changed. */
  configure(page: StatusPage): boolean {
    const loginsOf = ({ access, config: { server, auth } }: StatusPage): unknown => [
      access,
      server.basic_auth,
      server.admin,
      auth,
    ];
    const isChanged = !isDeepStrictEqual(loginsOf(page), loginsOf(this.page));
    const wasPrivate = this.requiresLogin;
    const { config } = (this.page = page);
    this.verifier.addresses.trust(config.server.trusted_proxies);
    this.proxyLogin = proxyLogin(config.auth.proxy);
    if (isChanged) this.logins.credentials = new Credentials(config, page.id);
    return isChanged && (wasPrivate || this.requiresLogin);
  }

  /** `needsPrincipal` is false for what is the same for everyone. */
  authenticate(request: RequestHead, needsPrincipal: boolean): AuthResult | Promise<AuthResult> {
    if (!this.requiresLogin && !needsPrincipal) return VISITOR;
    const anonymous = this.requiresLogin ? UNAUTHORIZED : VISITOR;
    const header = request.headers.authorization ?? '';
    const [, basic = '', token] = /^(?:Basic +(\S+)|Bearer +(.+))$/i.exec(header) ?? [];
    const bearer = token === undefined ? undefined : tokenAttempt(Buffer.from(token, 'latin1').toString());

    // A proxy that has logged someone in may pass on a token or a login of its own. That is no guess, so it is not tried.
    const { name, principal } = this.proxyLogin(request) ?? {};
    if (principal) return { principal };
    if (name && (bearer || !this.requiresLogin)) return anonymous;
    if (!header) return anonymous;
    if (bearer) return this.verifier.verify(request, bearer, this.logins);

    const [user = '', password = ''] = Buffer.from(basic, 'base64').toString().split(/:(.*)/s);
    if (user === '' && password === '') return anonymous;
    const isBrowser = isFromBrowser(request);
    // A proxy that does its own basic auth passes its users' logins on. They are visitors.
    if (!this.requiresLogin && (isBrowser || !this.logins.credentials.hasUser(user))) return VISITOR;
    const limited = (result: AuthResult): AuthResult => {
      if ('status' in result) return this.requiresLogin ? result : VISITOR;
      if (!isBrowser || !result.principal) return result;
      // Nobody can log out of what a browser remembers, and it sends that to every page below the one that asked.
      return this.page.id === DEFAULT_PAGE ? VISITOR : UNAUTHORIZED;
    };
    const result = this.logIn(request, user, password);
    return result instanceof Promise ? result.then(limited) : limited(result);
  }

  /** A wrong guess in the console's form counts with those in a header. */
  logIn(request: RequestHead, user: string, password: string): AuthResult | Promise<AuthResult> {
    return this.verifier.verify(request, loginAttempt(user, password), this.logins);
  }

  /** For a request that was let in. Without a principal, it has the page's own password, or a browser has sent a user's. */
  loginOf(request: RequestHead, principal: Principal | undefined): string {
    if (principal) return loginOf(principal);
    const basic = /^Basic +(\S+)$/i.exec(request.headers.authorization ?? '')?.[1] ?? '';
    const [name = '', password = ''] = Buffer.from(basic, 'base64').toString().split(/:(.*)/s);
    const { principal: own } = this.logins.credentials.known(loginAttempt(name, password)) ?? {};
    return own ? loginOf(own) : sharedLoginOf(this.page, name);
  }

  addressOf(request: RequestHead): string {
    return this.verifier.addresses.of(request);
  }
}
