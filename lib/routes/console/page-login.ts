import type { Log } from '@/lib/base/core/log';
import { Site } from '@/lib/domain/views/site';
import { Access } from '@/lib/routes/auth/access';
import { Sessions } from '@/lib/routes/auth/sessions';
import { readForm } from '@/lib/routes/http/body';
import { MAX_BODY_BYTES } from '@/lib/routes/http/limits';
import type { PageRenderer } from '@/lib/routes/http/page-renderer';
import { FORM_METHODS, type Route, type UncachedRequest } from '@/lib/routes/http/route';
import type { Snapshot } from '@/lib/routes/http/snapshot';
import { Login, LOGIN, LOGIN_PATHS, LOGOUT } from './login';
import type { ConsoleRequest, ConsoleResponses } from './request';
import { Responder } from './responder';
import { field } from './screen';

/** Logging in to and out of a page with `access: login`. The console itself is only on the default page. */
export class PageLogin extends Responder implements ConsoleResponses {
  private readonly login: Login;

  constructor(
    site: Site,
    private readonly access: Access,
    sessions: Sessions,
    renderer: PageRenderer,
    log: Log,
  ) {
    super(site, sessions, renderer);
    this.login = new Login(site, access, sessions, this, log);
  }

  routes(): Route[] {
    return [...LOGIN_PATHS, LOGOUT].map((path) => ({
      methods: FORM_METHODS,
      path,
      access: 'anyone',
      cached: false,
      handle: (request) => this.answer(request, path),
    }));
  }

  /** For a visitor who has asked for `address` without a login. */
  redirectToLogin(address: string): Snapshot {
    return this.redirectTo(address === '/' ? LOGIN : `${LOGIN}?${new URLSearchParams({ next: address })}`);
  }

  screen({ address, session }: ConsoleRequest): Promise<Snapshot> {
    return Promise.resolve(this.redirectTo(address, session.cookie));
  }

  /** Allows only a local path. A browser reads a leading `//` or `/\` as the start of another host. */
  destination(next: string | undefined): string {
    return next && /^\/(?![/\\])/.test(next) ? next : '/';
  }

  private async answer({ request, search }: UncachedRequest, path: string): Promise<Snapshot> {
    const session = this.sessions.of(request, this.access.proxyLogin(request)?.principal);
    const formValues = request.method === 'POST' ? await readForm(request, MAX_BODY_BYTES) : {};
    const consoleRequest = { request, session, address: path, formValues };
    if (path !== LOGOUT) return this.login.answer(consoleRequest, path, search);
    if (!session.principal) return this.redirectTo(LOGIN);
    // The status page is the same for everyone, so it cannot contain a CSRF token. It links to this logout form
    // instead.
    return this.sessions.isOwnForm(request, session, field(formValues, 'csrf'))
      ? this.redirectTo(LOGIN, await this.sessions.end(request, session))
      : this.page(consoleRequest, { url: LOGOUT, load: () => ({}) }, {});
  }
}
