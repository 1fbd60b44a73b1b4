import { createHash } from 'node:crypto';
import { boundedCache } from '@/lib/base/core/cache';
import { ApiError } from '@/lib/base/core/errors';
import type { Log } from '@/lib/base/core/log';
import { assertRole, hasRole } from '@/lib/base/core/roles';
import { hasConsole } from '@/lib/data/config/sections/auth';
import type { AdminService } from '@/lib/domain/admin/service';
import type { Notice, UnavailableView } from '@/lib/domain/views/console-types';
import type { Access } from '@/lib/routes/auth/access';
import { identityOf } from '@/lib/routes/auth/principal';
import type { Session, Sessions } from '@/lib/routes/auth/sessions';
import { readForm } from '@/lib/routes/http/body';
import { MAX_FORM_BYTES } from '@/lib/routes/http/limits';
import type { PageRenderer } from '@/lib/routes/http/page-renderer';
import { fillPath } from '@/lib/routes/http/path-template';
import { FORM_METHODS, type Route, type UncachedRequest } from '@/lib/routes/http/route';
import type { Snapshot } from '@/lib/routes/http/snapshot';
import { Login, LOGIN, LOGIN_PATHS, LOGOUT } from './login';
import { Unconfirmed } from './questions';
import { feedbackOn } from './refusals';
import { HOME, type ConsoleRequest, type ConsoleResponses, type Feedback } from './request';
import { Responder, withoutFile } from './responder';
import { field, SUCCESS_MESSAGES, type ActionResult, type ScreenContext } from './screen';
import { screenAt, SCREENS } from './screens';

const RECENT_FORMS = 200;

/** The console's HTTP handler. It checks the session, the role and the form, runs the action, and shows the result. */
export class AdminConsole extends Responder implements ConsoleResponses {
  private readonly login: Login;
  /** The results of recent forms, so that a form that is sent twice is carried out once. */
  private readonly recent = boundedCache<Promise<ActionResult>>(RECENT_FORMS);
  /** By session, the message for the page that a form leads to. It is shown once, so that a reload does not repeat it. */
  private readonly notices = boundedCache<Notice>(RECENT_FORMS);

  constructor(
    private readonly adminService: AdminService,
    private readonly access: Access,
    sessions: Sessions,
    renderer: PageRenderer,
    log: Log,
  ) {
    super(adminService.site, sessions, renderer, () => ({
      jobs: adminService.jobs.list(),
      draftCount: adminService.store.drafts.count(),
    }));
    this.login = new Login(adminService.site, access, sessions, this, log);
  }

  /** The router lets any visitor through, since the console checks its own session cookie. */
  routes(): Route[] {
    const paths = [...LOGIN_PATHS, LOGOUT, ...SCREENS.map(({ path }) => path), `${HOME}/{unknown}`];
    return paths.map((path) => ({
      methods: FORM_METHODS,
      path,
      access: 'visitor',
      cached: false,
      maxBodyBytes: SCREENS.find((screen) => screen.path === path)?.maxBodyBytes ?? MAX_FORM_BYTES,
      handle: (request) => this.answer(request),
    }));
  }

  private async answer({ request, path, search: query }: UncachedRequest): Promise<Snapshot> {
    const isPost = request.method === 'POST';
    const requestSession = this.sessions.of(request, this.access.proxyLogin(request)?.principal);
    const screen = screenAt(path)?.screen;
    const maySee = hasRole(requestSession.principal?.role, screen?.role ?? 'viewer');
    const maxBytes = (maySee ? screen?.maxBodyBytes : undefined) ?? MAX_FORM_BYTES;
    const formValues = isPost ? await readForm(request, maxBytes) : {};
    const done = query.has('done') ? this.takeNotice(requestSession, query.get('done')) : null;
    query.delete('done');
    const consoleRequest = {
      request,
      session: requestSession,
      address: query.size > 0 ? `${path}?${query}` : path,
      formValues,
    };
    const { session, address } = consoleRequest;

    if (!hasConsole(this.adminService.site.config))
      return this.unavailable(consoleRequest, { cause: 'off' }, { status: 404 });
    if (LOGIN_PATHS.includes(path)) return this.login.answer(consoleRequest, path, query);
    if (!session.principal && !isPost)
      return this.redirectTo(address === HOME ? LOGIN : `${LOGIN}?${new URLSearchParams({ next: address })}`);
    if (!session.principal) {
      const unsavedForm = new URLSearchParams(
        Object.entries(withoutFile(formValues)).flatMap(([name, values = []]) =>
          values.map((value) => [name, value]),
        ),
      );
      return this.login.page(consoleRequest, address, `${unsavedForm}`, {
        status: 403,
        error: 'Log in again to go on. What you typed is kept.',
      });
    }
    if (!maySee) return this.screen(consoleRequest, {});
    if (!isPost) return (await this.download(consoleRequest)) ?? this.screen(consoleRequest, { done });
    if (!this.sessions.isOwnForm(request, session, field(formValues, 'csrf')))
      return this.screen(consoleRequest, {
        status: 403,
        error: 'Nothing was changed, since the form was not from this session. Check it, and send it again.',
      });
    return path === LOGOUT
      ? this.redirectTo(LOGIN, await this.sessions.end(request, session))
      : this.act(consoleRequest);
  }

  private noticeKey(session: Session, done: string | null): string {
    return `${this.sessions.tokenOf(session)} ${done}`;
  }

  private takeNotice(session: Session, done: string | null): Notice | null {
    const key = this.noticeKey(session, done);
    const notice = this.notices.get(key) ?? null;
    this.notices.delete(key);
    return notice;
  }

  private async act(consoleRequest: ConsoleRequest): Promise<Snapshot> {
    const { address, formValues } = consoleRequest;
    const found = screenAt(address);
    const run = Object.entries(found?.screen.actions ?? {}).find(
      ([name]) => name === field(formValues, 'action'),
    )?.[1];
    if (!found || !run)
      return this.screen(consoleRequest, {
        status: 400,
        error: 'This form is not known. Use the buttons on the page.',
      });

    const key = createHash('sha256')
      .update(JSON.stringify([address, formValues]))
      .digest('base64');
    const running =
      (field(formValues, 'nonce') ? this.recent.get(key) : undefined) ??
      (async () => {
        assertRole(consoleRequest.session.principal?.role, 'editor');
        return run({ ...this.contextOf(consoleRequest), ...found });
      })();
    this.recent.set(key, running);
    try {
      const outcome = await running;
      if (!('done' in outcome)) this.recent.delete(key);
      if ('preview' in outcome) return await this.screen(consoleRequest, outcome);
      if ('again' in outcome)
        return await this.screen(
          { ...consoleRequest, formValues: outcome.again },
          { done: outcome.notice ?? null },
        );
      // Once the console says that a change is made, every page must show it.
      this.renderer.checkVersions();
      const { done, to = address, notice = { like: 'up', text: SUCCESS_MESSAGES[done] } } = outcome;
      this.notices.set(this.noticeKey(consoleRequest.session, done), notice);
      return this.redirectTo(`${to}${to.includes('?') ? '&' : '?'}done=${done}`);
    } catch (error) {
      this.recent.delete(key);
      if (error instanceof Unconfirmed) return this.screen(consoleRequest, { question: error.question });
      if (!(error instanceof ApiError)) throw error;
      return this.screen(consoleRequest, feedbackOn(error, formValues));
    }
  }

  private contextOf({
    request,
    session: { principal },
    formValues,
  }: ConsoleRequest): Omit<ScreenContext, 'id' | 'query'> {
    const actor = {
      credential: `${principal?.name} in the console`,
      identity: identityOf(principal),
      role: principal?.role,
      address: this.access.addressOf(request),
    };
    return { adminService: this.adminService, actor, formValues };
  }

  private async download(consoleRequest: ConsoleRequest): Promise<Snapshot | undefined> {
    const found = screenAt(consoleRequest.address);
    try {
      return await found?.screen.download?.({ ...this.contextOf(consoleRequest), ...found });
    } catch (error) {
      if (!(error instanceof ApiError)) throw error;
      return this.screen(consoleRequest, feedbackOn(error, {}));
    }
  }

  private unavailable(
    consoleRequest: ConsoleRequest,
    view: UnavailableView,
    feedback: Feedback,
  ): Promise<Snapshot> {
    return this.page(consoleRequest, { url: `${HOME}/unavailable`, load: () => view }, feedback);
  }

  async screen(consoleRequest: ConsoleRequest, feedback: Feedback): Promise<Snapshot> {
    const missing = (): Promise<Snapshot> =>
      this.unavailable(
        consoleRequest,
        { cause: 'missing' },
        { ...feedback, status: feedback.status === 403 ? 403 : 404 },
      );
    const found = screenAt(consoleRequest.address);
    if (!found) return missing();
    const { screen } = found;
    if (!hasRole(consoleRequest.session.principal?.role, screen.role))
      return this.unavailable(consoleRequest, { cause: 'forbidden', needed: screen.role }, { status: 403 });

    const context = { ...this.contextOf(consoleRequest), ...found };
    const page = {
      // A placeholder, since an id such as ".." would change the URL's path. The screen gets the real id from its
      // context.
      url: fillPath(screen.path, () => 'id'),
      isLive: screen.isLive,
      // The view may be a promise, which a transaction cannot return, so it is wrapped in an object.
      load: () => this.site.read('admin', (reader) => ({ view: screen.load(reader, context) })).view,
    };
    try {
      return await this.page(consoleRequest, page, feedback);
    } catch (error) {
      if (error instanceof ApiError) return missing();
      throw error;
    }
  }

  destination(next: string | undefined): string {
    return next && screenAt(next) ? next : HOME;
  }
}
