import type { IncomingMessage } from 'node:http';
import { isDeepStrictEqual } from 'node:util';
import { loginOf, sharedLoginOf } from '@/lib/config/logins';
import type { StatusPage } from '@/lib/config/pages';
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
    const [isChanged, wasPrivate] = [
      !isDeepStrictEqual(loginsOf(page), loginsOf(this.page)),
      this.requiresLogin,
    ];
    const { config } = (this.page = page);
    this.verifier.addresses.trust(config.server.trusted_proxies);
    this.proxyLogin = proxyLogin(config.auth.proxy);
    if (isChanged) this.logins.credentials = new Credentials(config, page.id);
    return isChanged && (wasPrivate || this.requiresLogin);
  }

  /** `needsPrincipal` is false for what is the same for everyone. */
  authenticate(request: IncomingMessage, needsPrincipal: boolean): AuthResult | Promise<AuthResult> {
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
    if (this.requiresLogin) return this.logIn(request, user, password);
    // A proxy that does its own basic auth passes its users' logins on. They are visitors.
    if (!this.logins.credentials.hasUser(user)) return VISITOR;
    const orVisitor = (result: AuthResult): AuthResult => ('status' in result ? VISITOR : result);
    const result = this.logIn(request, user, password);
    return result instanceof Promise ? result.then(orVisitor) : orVisitor(result);
  }

  /** A wrong guess in the console's form counts with those in a header. */
  logIn(request: IncomingMessage, user: string, password: string): AuthResult | Promise<AuthResult> {
    return this.verifier.verify(request, loginAttempt(user, password), this.logins);
  }

  /** For a request that was let in. Without a principal, it has the page's own password. */
  loginOf(request: IncomingMessage, principal: Principal | undefined): string {
    if (principal) return loginOf(principal);
    const basic = /^Basic +(\S+)$/i.exec(request.headers.authorization ?? '')?.[1] ?? '';
    return sharedLoginOf(this.page, Buffer.from(basic, 'base64').toString().split(':')[0] ?? '');
  }

  addressOf(request: IncomingMessage): string {
    return this.verifier.addresses.of(request);
  }
}
