// Logging in to the console or to a page, with a password or through the provider.
import { describeDuration, SECOND_MS } from '@/lib/base/core/duration';
import type { Log } from '@/lib/base/core/log';
import { usersOf } from '@/lib/data/config/sections/auth';
import type { LoginView } from '@/lib/domain/views/console-types';
import type { Site } from '@/lib/domain/views/site';
import type { Access } from '@/lib/routes/auth/access';
import { describeOidcError, OidcClient } from '@/lib/routes/auth/oidc';
import type { Sessions } from '@/lib/routes/auth/sessions';
import { formValuesOf } from '@/lib/routes/http/body';
import { redirect } from '@/lib/routes/http/responses';
import type { Snapshot } from '@/lib/routes/http/snapshot';
import type { ConsoleRequest, ConsoleResponses, Feedback } from './request';
import { field } from './screen';

export const LOGIN = '/admin/login';
export const LOGOUT = '/admin/logout';
const OIDC_START = '/admin/login/oidc';
const OIDC_CALLBACK = '/admin/login/callback';
export const LOGIN_PATHS = [LOGIN, OIDC_START, OIDC_CALLBACK];
/** The address to go to after the login must fit into a cookie. */
const MAX_NEXT_LENGTH = 1000;

export class Login {
  private client: OidcClient | undefined;

  constructor(
    private readonly site: Site,
    private readonly access: Access,
    private readonly sessions: Sessions,
    private readonly responses: ConsoleResponses,
    private readonly log: Log,
  ) {}

  /** `path` is one of `LOGIN_PATHS`. */
  answer(consoleRequest: ConsoleRequest, path: string, query: URLSearchParams): Snapshot | Promise<Snapshot> {
    // A second click on the login button arrives with the session cookie from the first click.
    if (consoleRequest.session.principal)
      return this.responses.redirectTo(this.destination(query.get('next')));
    if (path === OIDC_START) return this.toProvider(consoleRequest, query);
    if (path === OIDC_CALLBACK) return this.fromProvider(consoleRequest, query);
    return consoleRequest.request.method === 'POST'
      ? this.withPassword(consoleRequest)
      : this.page(consoleRequest, query.get('next') ?? '');
  }

  page(
    consoleRequest: ConsoleRequest,
    next: string,
    unsavedForm = '',
    feedback: Feedback = {},
  ): Promise<Snapshot> {
    const { config } = this.site;
    const methods = { hasPasswords: usersOf(config).length > 0, hasProvider: config.auth.oidc !== undefined };
    const byProxy = this.access.proxyLogin(consoleRequest.request);
    const refusal = byProxy && {
      status: 403,
      error: `The proxy has logged you in as ${byProxy.name}, who has no role in auth.proxy.roles.`,
    };
    // The password never goes back into a page.
    const formValues = { form: ['login'], user: consoleRequest.formValues.user };
    return this.responses.page(
      { ...consoleRequest, address: LOGIN, formValues },
      { url: LOGIN, load: (): LoginView => ({ next, unsavedForm, ...methods }) },
      { ...refusal, ...feedback },
    );
  }

  private async withPassword(consoleRequest: ConsoleRequest): Promise<Snapshot> {
    const { request, session, formValues } = consoleRequest;
    const next = field(formValues, 'next') ?? '';
    const unsavedForm = field(formValues, 'unsavedForm') ?? '';
    const refuse = (status: number, error: string): Promise<Snapshot> =>
      this.page(consoleRequest, next, unsavedForm, { status, error });
    if (!this.sessions.isOwnForm(request, session, field(formValues, 'csrf')))
      return refuse(403, 'The form had expired, or cookies are off. Try again.');

    const authResult = await this.access.logIn(
      request,
      formValues.user?.[0]?.trim() ?? '',
      formValues.password?.[0] ?? '',
    );
    if ('waitSeconds' in authResult)
      return refuse(
        429,
        `Too many wrong attempts. Try again in ${describeDuration(authResult.waitSeconds * SECOND_MS)}.`,
      );
    if ('status' in authResult) return refuse(403, 'The user or the password is wrong.');
    const newSession =
      authResult.principal && this.sessions.begin(request, { user: authResult.principal.name });
    if (!newSession)
      return refuse(
        403,
        'That is the login of basic_auth, which visitors have too. The console needs one of its own.',
      );

    const address = this.destination(next);
    if (!unsavedForm) return this.responses.redirectTo(address, newSession.cookie);
    // Show the unsaved form again, but never carry it out, since it has not passed the CSRF check.
    return this.responses.screen(
      { request, session: newSession, address, formValues: formValuesOf(new URLSearchParams(unsavedForm)) },
      { done: { like: 'unknown', text: 'You are logged in. Nothing has been sent yet.' } },
    );
  }

  private async toProvider(consoleRequest: ConsoleRequest, query: URLSearchParams): Promise<Snapshot> {
    const client = this.oidcClient();
    const next = this.destination(query.get('next'));
    if (!client) return this.responses.redirectTo(LOGIN);
    try {
      const { url, pending } = await client.begin();
      return redirect(url, {
        'Set-Cookie': this.sessions.keepPending(consoleRequest.request, pending, next),
      });
    } catch (error) {
      return this.providerFailed(consoleRequest, next, error);
    }
  }

  private async fromProvider(consoleRequest: ConsoleRequest, query: URLSearchParams): Promise<Snapshot> {
    const client = this.oidcClient();
    const pending = this.sessions.pendingOf(consoleRequest.request);
    if (!client || !pending || pending.state !== query.get('state'))
      return this.page(consoleRequest, '', '', {
        status: 403,
        error: 'This login has expired, or was begun in another browser. Try again.',
      });
    try {
      const { identity, comparison } = await client.finish(query, pending);
      const newSession = this.sessions.begin(consoleRequest.request, { oidc: identity });
      // A database that cannot be written must not keep anyone from logging in.
      if (newSession?.principal)
        await this.sessions.renewSubscriptions(newSession.principal).catch(() => undefined);
      if (newSession) return this.responses.redirectTo(pending.next, newSession.cookie);
      const error = `${identity.name} has no role here. ${comparison}`;
      return await this.page(consoleRequest, pending.next, '', { status: 403, error });
    } catch (error) {
      return this.providerFailed(consoleRequest, pending.next, error);
    }
  }

  private destination(next: string | null): string {
    return this.responses.destination(
      next && /^[!-~]+$/.test(next) && next.length <= MAX_NEXT_LENGTH ? next : undefined,
    );
  }

  private providerFailed(consoleRequest: ConsoleRequest, next: string, error: unknown): Promise<Snapshot> {
    const message = `Single sign-on did not work: ${describeOidcError(error)}.`;
    this.log.warn({}, message);
    // Not 502, which some proxies replace with a page of their own.
    return this.page(consoleRequest, next, '', { status: 403, error: message });
  }

  private oidcClient(): OidcClient | undefined {
    const {
      auth: { oidc },
      server,
    } = this.site.config;
    if (this.client?.config !== oidc)
      this.client = oidc && new OidcClient(oidc, `${server.public_url}${OIDC_CALLBACK}`);
    return this.client;
  }
}
