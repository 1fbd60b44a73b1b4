import { createHash } from 'node:crypto';
import { and, count, desc, eq, isNotNull, isNull, lt, not, sql, type SQL } from 'drizzle-orm';
import { isMoreOpen, PAGE_ACCESS, type PageIdentity } from '@/lib/base/core/audience';
import { DEFAULT_PAGE } from '@/lib/base/core/pages';
import { among, parameter, rowReader, type Db } from './db';
import { departures, subscribers } from './schema';

export type SubscriberRow = typeof subscribers.$inferSelect;

/** Matches the people who subscribe to `page`, or to any page if `page` is undefined. */
function peopleOf(page: string | undefined): SQL | undefined {
  return and(eq(subscribers.kind, 'email'), page === undefined ? undefined : eq(subscribers.page, page));
}

export function addressDigest({ email, page }: Pick<SubscriberRow, 'email' | 'page'>): string {
  const subject = page === DEFAULT_PAGE ? email : `${email} ${page}`;
  return createHash('sha256').update(`statuspage departure ${subject}`).digest('base64url');
}

/** Why a confirmed subscription is suspended, if it is. A channel is in the config, and is never suspended. */
export function suspensionOf(
  { kind, access, lapsesAt }: SubscriberRow,
  page: PageIdentity,
  now: number,
): 'page-closed' | 'lapsed' | undefined {
  if (kind === 'channel') return undefined;
  if (isMoreOpen(access, page.access)) return 'page-closed';
  return page.access !== 'public' && lapsesAt !== null && lapsesAt <= now ? 'lapsed' : undefined;
}

/** The SQL condition for a subscription that `suspensionOf` finds no reason to suspend. */
export function isActiveOn({ access }: PageIdentity, now: number): SQL {
  if (access === 'public') return sql`1`;
  const closedEnough = among(PAGE_ACCESS.filter((each) => !isMoreOpen(each, access)));
  return sql`(${subscribers.kind} = 'channel' OR (${subscribers.access} IN ${closedEnough} AND coalesce(${subscribers.lapsesAt} > ${now}, 1)))`;
}

export class SubscriberQueries {
  private readonly select;
  private readonly selectDepartures;
  private readonly selectMailbox;
  private readonly insertConfirmed;

  constructor(private readonly db: Db) {
    const mailbox = parameter('mailbox');
    const keys = parameter('keys');
    const now = parameter('now');
    this.select = rowReader(db, subscribers);
    this.selectDepartures = rowReader(db, departures);
    this.selectMailbox = db.select().from(subscribers).where(eq(subscribers.mailbox, mailbox)).prepare();
    const choice = {
      targetKeys: keys,
      askedKeys: keys,
      language: parameter('language'),
      askedLanguage: parameter('language'),
      confirmedAt: now,
      access: parameter('access'),
    };
    this.insertConfirmed = db
      .insert(subscribers)
      .values({
        email: parameter('email'),
        page: parameter('page'),
        mailbox,
        token: parameter('token'),
        askedAt: now,
        askedBefore: [],
        ...choice,
      })
      .onConflictDoUpdate({
        target: [subscribers.email, subscribers.page],
        set: choice,
        setWhere: isNull(subscribers.confirmedAt),
      })
      .prepare();
  }

  /** False if the address is confirmed already. */
  addConfirmed(
    {
      targetKeys,
      ...rest
    }: Pick<SubscriberRow, 'email' | 'page' | 'mailbox' | 'token' | 'targetKeys' | 'language' | 'access'>,
    now: number,
  ): boolean {
    return (
      this.insertConfirmed.run({ ...rest, keys: targetKeys && JSON.stringify(targetKeys), now }).changes > 0
    );
  }

  by(column: 'token' | 'confirmToken', token: string): SubscriberRow | undefined {
    return this.db.select().from(subscribers).where(eq(subscribers[column], token)).get();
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

  ofMailbox(mailbox: string): SubscriberRow[] {
    return this.selectMailbox.all({ mailbox });
  }

  /** The people whose address contains `search`, newest first. */
  list(search: string, limit: number, before = Number.MAX_SAFE_INTEGER, page?: string): SubscriberRow[] {
    return this.db
      .select()
      .from(subscribers)
      .where(
        and(
          peopleOf(page),
          lt(subscribers.id, before),
          sql`instr(lower(${subscribers.email}), ${search.toLowerCase()}) > 0`,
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

  /** As `pages`, plus the default page if it has a channel. */
  pagesInUse(): string[] {
    return this.channels().length > 0 ? [DEFAULT_PAGE, ...this.pages()] : this.pages();
  }

  /** The subscribers that are channels. */
  channels(): SubscriberRow[] {
    return this.select('WHERE channel IS NOT NULL');
  }

  /**
   * Deletes a subscriber and all their mail. Only a hash of a person's address is kept. False if there was no such
   * subscriber.
   */
  remove(id: number, now: number): boolean {
    const row = this.withSecureDelete(() =>
      this.db.delete(subscribers).where(eq(subscribers.id, id)).returning().get(),
    );
    if (row?.kind === 'email')
      this.db
        .insert(departures)
        .values({ digest: addressDigest(row), at: now })
        .onConflictDoUpdate({ target: departures.digest, set: { at: now } })
        .run();
    return row !== undefined;
  }

  hasDeparted(subscriber: Pick<SubscriberRow, 'email' | 'page'>): boolean {
    return this.selectDepartures('WHERE digest = ?', addressDigest(subscriber)).length > 0;
  }

  forgetDeparture(subscriber: SubscriberRow): void {
    this.db
      .delete(departures)
      .where(eq(departures.digest, addressDigest(subscriber)))
      .run();
  }

  removeUnconfirmed(askedBefore: number): void {
    const expired = and(isNull(subscribers.confirmedAt), lt(subscribers.askedAt, askedBefore));
    // Looked for first, since a write would wait for the lock even with nothing to do.
    if (this.db.select({ id: subscribers.id }).from(subscribers).where(expired).get())
      this.withSecureDelete(() => this.db.delete(subscribers).where(expired).run());
  }

  /** Overwrites what `work` deletes, which would otherwise stay readable in the file's free space. */
  private withSecureDelete<Value>(work: () => Value): Value {
    this.db.$client.pragma('secure_delete = ON');
    try {
      return work();
    } finally {
      this.db.$client.pragma('secure_delete = OFF');
    }
  }
}
