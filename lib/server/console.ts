import { createHash, randomUUID } from 'node:crypto';
import type { IncomingMessage } from 'node:http';
import { LRUCache } from 'lru-cache';
import { SCREENS } from '@/lib/admin/console/registry';
import { DONE, field, type Outcome, type Screen, type Visit } from '@/lib/admin/console/screen';
import type { Desk } from '@/lib/admin/desk';
import { basePathOf } from '@/lib/config/sections/server';
import { describeDuration, SECOND_MS } from '@/lib/core/duration';
import { ApiError } from '@/lib/core/errors';
import type { ConsolePage, ConsoleView, Typed } from '@/lib/status/console-views';
import type { Access } from './access';
import { readForm, typedOf } from './body';
import { MOST_FORM_BYTES } from './limits';
import { redirect } from './plain-answers';
import type { Renderer } from './renderer';
import { idsIn } from './routes';
import type { Session, Sessions } from './sessions';
import type { Snapshot } from './snapshot';

const HOME = '/admin';
const LOGIN = '/admin/login';
const LOGOUT = '/admin/logout';
const RECENT_FORMS = 200;

/** What the forms call the API's fields. */
const LABELS: Partial<Record<string, string>> = {
  title: 'The title',
  message: 'The message',
  status: 'The status',
  targets: 'The choice of services',
  started_at: 'The start',
  starts_at: 'The start',
  resolved_at: 'The end',
  ends_at: 'The end',
  duration: 'The duration',
  schedule: 'The schedule',
};

interface Asked {
  request: IncomingMessage;
  session: Session;
  /** Below the base, with its query. */
  address: string;
  typed: Typed;
}

type Remarks = Partial<Pick<ConsoleView, 'error' | 'done' | 'preview'>> & { status?: number };

function inFormWords(message: string): string {
  return message
    .replace(/(?<=^|\. )"(\w+)"/g, (quoted, name: string) => LABELS[name] ?? quoted)
    .replace('The choice of services must name at least one target', 'Choose at least one service')
    .replace('starts_at and ends_at', 'the start and the end')
    .replace('replaces ends_at', 'replaces the end');
}

function screenAt(address: string): { screen: Screen; id: string; query: URLSearchParams } | undefined {
  const [path = '', search] = address.split(/\?(.*)/s);
  for (const screen of SCREENS) {
    const ids = idsIn(screen.path, path);
    if (ids) return { screen, id: ids[0] ?? '', query: new URLSearchParams(search) };
  }
  return undefined;
}

/** The console's side of HTTP: logging in, checking forms, and showing what came of them. */
export class AdminConsole {
  /** What came of the latest forms, so that one that is sent twice is carried out once. */
  private readonly recent = new LRUCache<string, Promise<Outcome>>({ max: RECENT_FORMS });

  constructor(
    private readonly desk: Desk,
    private readonly access: Access,
    private readonly sessions: Sessions,
    private readonly renderer: Renderer,
  ) {}

  async answer(request: IncomingMessage, path: string, search: string): Promise<Snapshot> {
    const isPost = request.method === 'POST';
    const typed = isPost ? await readForm(request, MOST_FORM_BYTES) : {};
    const query = new URLSearchParams(search);
    const done = Object.entries(DONE).find(([key]) => key === query.get('done'))?.[1] ?? null;
    query.delete('done');
    const asked = {
      request,
      session: this.sessions.of(request),
      address: query.size > 0 ? `${path}?${query}` : path,
      typed,
    };
    const { session, address } = asked;

    if (!this.desk.site.config.server.admin.user) return this.page(asked, { page: 'off' }, { status: 404 });
    if (path === LOGIN)
      return isPost
        ? this.logIn(asked)
        : session.signedIn
          ? this.leadTo(HOME)
          : this.loginPage(asked, query.get('next') ?? HOME);
    if (!session.signedIn && !isPost)
      return this.leadTo(address === HOME ? LOGIN : `${LOGIN}?${new URLSearchParams({ next: address })}`);
    if (!session.signedIn) {
      const draft = new URLSearchParams(
        Object.entries(typed).flatMap(([name, values = []]) => values.map((value) => [name, value])),
      );
      return this.loginPage(asked, address, `${draft}`, {
        status: 403,
        error: 'Log in again to go on. What you typed is kept.',
      });
    }
    if (!isPost) return this.screen(asked, { done });
    if (!this.sessions.isOwnForm(request, session, field(typed, 'csrf')))
      return this.screen(asked, {
        status: 403,
        error: 'Nothing was changed, since the form was not from this session. Check it, and send it again.',
      });
    return path === LOGOUT ? this.leadTo(LOGIN, await this.sessions.end(request, session)) : this.act(asked);
  }

  private async act(asked: Asked): Promise<Snapshot> {
    const { address, typed } = asked;
    const found = screenAt(address);
    const run = Object.entries(found?.screen.actions ?? {}).find(
      ([name]) => name === field(typed, 'action'),
    )?.[1];
    if (!found || !run)
      return this.screen(asked, {
        status: 400,
        error: 'This form is not known. Use the buttons on the page.',
      });

    const key = createHash('sha256')
      .update(JSON.stringify([address, typed]))
      .digest('base64');
    const running =
      (field(typed, 'nonce') ? this.recent.get(key) : undefined) ??
      (async () => run({ ...this.visitOf(asked), ...found }))();
    this.recent.set(key, running);
    try {
      const outcome = await running;
      if ('preview' in outcome) this.recent.delete(key);
      if ('preview' in outcome) return await this.screen(asked, outcome);
      // Whoever has been told that a change is made finds it on every page.
      this.renderer.look();
      const to = outcome.to ?? address;
      return this.leadTo(`${to}${to.includes('?') ? '&' : '?'}done=${outcome.done}`);
    } catch (error) {
      this.recent.delete(key);
      if (!(error instanceof ApiError)) throw error;
      return this.screen(asked, { status: error.httpStatus, error: inFormWords(error.message) });
    }
  }

  private logIn(asked: Asked): Promise<Snapshot> | Snapshot {
    const { request, session, typed } = asked;
    const [next = HOME, draft = ''] = [field(typed, 'next'), field(typed, 'draft')];
    const refuse = (status: number, error: string): Promise<Snapshot> =>
      this.loginPage(asked, next, draft, { status, error });
    // A second tap on the button arrives with the first one's cookie.
    if (session.signedIn) return this.leadTo(HOME);
    if (!this.sessions.isOwnForm(request, session, field(typed, 'csrf')))
      return refuse(403, 'The form had expired, or cookies are off. Try again.');

    const verdict = this.access.logIn(request, typed.user?.[0]?.trim() ?? '', typed.password?.[0] ?? '');
    if ('waitSeconds' in verdict)
      return refuse(
        429,
        `Too many wrong attempts. Try again in ${describeDuration(verdict.waitSeconds * SECOND_MS)}.`,
      );
    if ('status' in verdict) return refuse(403, 'The user or the password is wrong.');
    if (verdict.audience !== 'admin')
      return refuse(
        403,
        'That is the login of basic_auth, which visitors have too. The console needs one of its own.',
      );

    const begun = this.sessions.begin(request);
    const address = /^[!-~]+$/.test(next) && screenAt(next) ? next : HOME;
    if (!draft) return this.leadTo(address, begun.cookie);
    // Only shown, never carried out: the draft has not passed the check of a form.
    return this.screen(
      { request, session: begun, address, typed: typedOf(new URLSearchParams(draft)) },
      { done: 'You are logged in. Nothing has been sent yet.' },
    );
  }

  private visitOf({ request, typed }: Asked): Omit<Visit, 'id' | 'query'> {
    const actor = {
      credential: `${this.desk.site.config.server.admin.user} in the console`,
      address: this.access.addressOf(request),
    };
    return { desk: this.desk, actor, typed };
  }

  private screen(asked: Asked, remarks: Remarks): Promise<Snapshot> {
    const found = screenAt(asked.address);
    try {
      if (found)
        return this.page(
          asked,
          this.desk.site.read('admin', (reading) =>
            found.screen.show(reading, { ...this.visitOf(asked), ...found }),
          ),
          remarks,
        );
    } catch (error) {
      if (!(error instanceof ApiError)) throw error;
    }
    return this.page(asked, { page: 'missing' }, { ...remarks, status: remarks.status === 403 ? 403 : 404 });
  }

  private loginPage(asked: Asked, next: string, draft = '', remarks: Remarks = {}): Promise<Snapshot> {
    // The password never goes back into a page.
    return this.page(
      { ...asked, address: LOGIN, typed: { form: ['login'], user: asked.typed.user } },
      { page: 'login', next, draft },
      remarks,
    );
  }

  private page(
    { session, address, typed }: Asked,
    content: ConsolePage,
    { status = 200, error = null, done = null, preview = null }: Remarks,
  ): Promise<Snapshot> {
    const { site } = this.desk;
    const form = {
      path: address,
      csrf: this.sessions.tokenOf(session),
      nonce: randomUUID(),
      typed,
      mailsSubscribers: site.config.subscribers.enabled,
    };
    const view = (): ConsoleView => ({
      frame: site.pages((pages) => pages.frame()),
      content,
      form,
      signedIn: session.signedIn,
      error,
      done,
      preview,
    });
    return this.renderer.show(HOME, view, {
      status,
      urgent: session.signedIn,
      headers: session.cookie ? { 'Set-Cookie': session.cookie } : {},
    });
  }

  private leadTo(address: string, cookie?: string): Snapshot {
    return redirect(
      basePathOf(this.desk.site.config.server.public_url) + address,
      cookie ? { 'Set-Cookie': cookie } : {},
    );
  }
}
