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

/**
 * Authenticates the requests to one page, before anything is looked up for them. A result is a promise only if a
 * password hash has to be computed.
 */
export class Access {
  /** Finds the user that the reverse proxy has logged in, if any. */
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

  /** Applies a new config. Returns true if the rules for who may see the page have changed. */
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

  /** `needsPrincipal` is false for a route whose answer is the same for everyone. */
  authenticate(request: RequestHead, needsPrincipal: boolean): AuthResult | Promise<AuthResult> {
    if (!this.requiresLogin && !needsPrincipal) return VISITOR;
    const anonymous = this.requiresLogin ? UNAUTHORIZED : VISITOR;
    const header = request.headers.authorization ?? '';
    const [, basic = '', token] = /^(?:Basic +(\S+)|Bearer +(.+))$/i.exec(header) ?? [];
    const bearer = token === undefined ? undefined : tokenAttempt(Buffer.from(token, 'latin1').toString());

    // A proxy that has logged someone in may pass on a token or a login of its own. We do not verify those, so that
    // they do not count as wrong guesses.
    const { name, principal } = this.proxyLogin(request) ?? {};
    if (principal) return { principal };
    if (name && (bearer || !this.requiresLogin)) return anonymous;
    if (!header) return anonymous;
    if (bearer) return this.verifier.verify(request, bearer, this.logins);

    const [user = '', password = ''] = Buffer.from(basic, 'base64').toString().split(/:(.*)/s);
    if (user === '' && password === '') return anonymous;
    const isBrowser = isFromBrowser(request);
    // A proxy that does its own basic auth passes its users' logins on. Treat those users as visitors.
    if (!this.requiresLogin && (isBrowser || !this.logins.credentials.hasUser(user))) return VISITOR;
    const restrict = (result: AuthResult): AuthResult => {
      if ('status' in result) return this.requiresLogin ? result : VISITOR;
      if (!isBrowser || !result.principal) return result;
      // Ignore a user's login that a browser sends by basic auth. The user cannot log out of it, and the browser also
      // sends it to every page below the path that asked for it.
      return this.page.id === DEFAULT_PAGE ? VISITOR : UNAUTHORIZED;
    };
    const result = this.logIn(request, user, password);
    return result instanceof Promise ? result.then(restrict) : restrict(result);
  }

  /** Wrong passwords from the console's form and from an Authorization header count towards the same limit. */
  logIn(request: RequestHead, user: string, password: string): AuthResult | Promise<AuthResult> {
    return this.verifier.verify(request, loginAttempt(user, password), this.logins);
  }

  /**
   * The login that an admitted request used. A request without a principal has sent either the page's shared password
   * or, from a browser, a user's password.
   */
  loginOf(request: RequestHead, principal: Principal | undefined): string {
    if (principal) return loginOf(principal);
    const basic = /^Basic +(\S+)$/i.exec(request.headers.authorization ?? '')?.[1] ?? '';
    const [name = '', password = ''] = Buffer.from(basic, 'base64').toString().split(/:(.*)/s);
    const { principal: userPrincipal } = this.logins.credentials.known(loginAttempt(name, password)) ?? {};
    return userPrincipal ? loginOf(userPrincipal) : sharedLoginOf(this.page, name);
  }

  addressOf(request: RequestHead): string {
    return this.verifier.addresses.of(request);
  }
}
