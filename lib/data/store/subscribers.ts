import { and, count, desc, eq, isNotNull, isNull, lt, ne, not, sql, type SQL } from 'drizzle-orm';
import { isMoreOpen, PAGE_ACCESS, type PageIdentity } from '@/lib/base/core/audience';
import type { Suspension } from '@/lib/base/core/subscribers';
import { among, rowReader, statementRunner, type Db } from './db';
import { follows, incidents, signUps, subscribers } from './schema';
import { REQUEST_SCRUB } from './scrub';

export type SubscriberRow = typeof subscribers.$inferSelect;

/** What tells one subscription from all others. */
export type SubscriberKey = Pick<SubscriberRow, 'email' | 'page' | 'kind' | 'url'>;

/** Matches the people and the hooks that subscribe to `page`, or to any page if `page` is undefined. */
function peopleOf(page: string | undefined): SQL | undefined {
  return and(ne(subscribers.kind, 'channel'), page === undefined ? undefined : eq(subscribers.page, page));
}

/** Why a confirmed subscription is suspended, if it is. A channel is in the config, and is never suspended. */
export function suspensionOf(
  { kind, access, lapsesAt, suspendedAt }: SubscriberRow,
  page: PageIdentity,
  now: number,
): Suspension | undefined {
  if (kind === 'channel') return undefined;
  if (isMoreOpen(access, page.access)) return 'page-closed';
  if (page.access !== 'public' && lapsesAt !== null && lapsesAt <= now) return 'lapsed';
  return suspendedAt === null ? undefined : 'bounced';
}

/** The SQL condition for a subscription that `suspensionOf` finds no reason to suspend. */
export function isActiveOn({ access }: PageIdentity, now: number): SQL {
  const isReachable = isNull(subscribers.suspendedAt);
  if (access === 'public') return isReachable;
  const closedEnough = among(PAGE_ACCESS.filter((each) => !isMoreOpen(each, access)));
  return sql`(${subscribers.kind} = 'channel' OR (${isReachable} AND ${subscribers.access} IN ${closedEnough} AND coalesce(${subscribers.lapsesAt} > ${now}, 1)))`;
}

export class SubscriberQueries {
  private readonly select;
  private readonly run;

  constructor(private readonly db: Db) {
    this.select = rowReader(db, subscribers);
    this.run = statementRunner(db);
  }

  find({ email, page, kind, url }: SubscriberKey): SubscriberRow | undefined {
    return this.select('WHERE email = ? AND page = ? AND kind = ? AND url = ?', email, page, kind, url)[0];
  }

  withToken(token: string): SubscriberRow | undefined {
    return this.select("WHERE token = ? AND kind != 'channel'", token)[0];
  }

  /** Adds a subscription, or confirms one that is there. As a prepared statement, since an import adds thousands. */
  saveConfirmed(
    {
      targetKeys,
      ...rest
    }: SubscriberKey & Pick<SubscriberRow, 'token' | 'secret' | 'targetKeys' | 'language' | 'access'>,
    now: number,
  ): void {
    this.run(
      `INSERT INTO subscribers (email, page, kind, url, token, secret, target_keys, language, access, confirmed_at, asked_at)
      VALUES (:email, :page, :kind, :url, :token, :secret, :keys, :language, :access, :now, :now)
      ON CONFLICT (email, page, kind, url) DO UPDATE SET target_keys = :keys, language = :language, access = :access, confirmed_at = :now`,
      { ...rest, keys: targetKeys && JSON.stringify(targetKeys), now },
    );
  }

  get(id: number): SubscriberRow | undefined {
    return this.select('WHERE id = ?', id)[0];
  }

  countsByPage(): { page: string; count: number }[] {
    const { page } = subscribers;
    return this.db.select({ page, count: count() }).from(subscribers).groupBy(page).all();
  }

  /** The logins that subscriptions depend on, on each page. */
  logins(): { page: string; login: string | null }[] {
    const { page, login } = subscribers;
    return this.db.selectDistinct({ page, login }).from(subscribers).where(isNotNull(login)).all();
  }

  /** Sets when the subscriptions that were confirmed with a login lapse. With `page`, only those on that page. */
  changeByLogin(
    login: string,
    page: string | undefined,
    changes: Pick<SubscriberRow, 'lapsesAt'> & { login?: null },
  ): void {
    this.db
      .update(subscribers)
      .set(changes)
      .where(and(eq(subscribers.login, login), peopleOf(page)))
      .run();
  }

  /**
   * The subscribers who lapse within `aheadMs`, and have not been asked to renew in the `aheadMs` before their lapse.
   */
  toRemind(now: number, aheadMs: number): SubscriberRow[] {
    return this.select(
      'WHERE lapses_at > :now AND lapses_at <= :now + :aheadMs AND asked_at < lapses_at - :aheadMs',
      {
        now,
        aheadMs,
      },
    );
  }

  /** How many of a page's confirmed subscriptions are suspended. */
  countInactive(page: PageIdentity, now: number): number {
    const chosen = and(peopleOf(page.id), isNotNull(subscribers.confirmedAt), not(isActiveOn(page, now)));
    return this.db.select({ count: count() }).from(subscribers).where(chosen).get()?.count ?? 0;
  }

  /** The people and the hooks whose address contains `search`, newest first. */
  list(search: string, limit: number, before = Number.MAX_SAFE_INTEGER, page?: string): SubscriberRow[] {
    return this.db
      .select()
      .from(subscribers)
      .where(
        and(
          peopleOf(page),
          lt(subscribers.id, before),
          sql`instr(lower(${subscribers.email} || ' ' || ${subscribers.url}), ${search.toLowerCase()}) > 0`,
        ),
      )
      .orderBy(desc(subscribers.id))
      .limit(limit)
      .all();
  }

  count(confirmed: boolean, page?: string): number {
    const chosen = and(peopleOf(page), (confirmed ? isNotNull : isNull)(subscribers.confirmedAt));
    return this.db.select({ count: count() }).from(subscribers).where(chosen).get()?.count ?? 0;
  }

  add(subscriber: typeof subscribers.$inferInsert): SubscriberRow {
    return this.db.insert(subscribers).values(subscriber).returning().get();
  }

  change(id: number, changes: Partial<SubscriberRow>): void {
    this.db.update(subscribers).set(changes).where(eq(subscribers.id, id)).run();
  }

  /** Oldest first. */
  confirmed(page: string): SubscriberRow[] {
    return this.db
      .select()
      .from(subscribers)
      .where(and(peopleOf(page), isNotNull(subscribers.confirmedAt)))
      .orderBy(subscribers.id)
      .all();
  }

  /** The ids of the pages that anyone has subscribed to, including pages that are no longer in the config. */
  pages(): string[] {
    return this.db
      .selectDistinct({ page: subscribers.page })
      .from(subscribers)
      .where(peopleOf(undefined))
      .all()
      .map(({ page }) => page);
  }

  /** As `pages`, plus the pages that have a channel. */
  pagesInUse(): string[] {
    return [...this.channels().map(({ page }) => page), ...this.pages()];
  }

  /** The subscribers that are channels. */
  channels(): SubscriberRow[] {
    return this.select('WHERE channel IS NOT NULL');
  }

  /** Deletes a subscriber and all their mail. */
  remove(id: number): void {
    this.db.delete(subscribers).where(eq(subscribers.id, id)).run();
    this.requestScrub();
  }

  requestScrub(): void {
    this.run(REQUEST_SCRUB);
  }

  removeUnconfirmed(askedBefore: number): void {
    this.removeWhere(and(isNull(subscribers.confirmedAt), lt(subscribers.askedAt, askedBefore)));
  }

  /** Deletes those who follow no service, no incident that was still open at `openAt`, and have no link waiting. */
  removeIdle(openAt: number): void {
    this.removeWhere(sql`target_keys = '[]' AND kind != 'channel' AND confirmed_at IS NOT NULL
      AND NOT EXISTS (SELECT 1 FROM ${signUps} WHERE subscriber_id = subscribers.id)
      AND NOT EXISTS (SELECT 1 FROM ${follows} JOIN ${incidents} ON incidents.id = incident_id
        WHERE subscriber_id = subscribers.id AND coalesce(resolved_at, retracted_at, ${openAt}) >= ${openAt})`);
  }

  /** Looks first, since a write would wait for the lock even with nothing to do. */
  private removeWhere(condition: SQL | undefined): void {
    if (!this.db.select({ id: subscribers.id }).from(subscribers).where(condition).get()) return;
    this.requestScrub();
    this.db.delete(subscribers).where(condition).run();
  }
}
