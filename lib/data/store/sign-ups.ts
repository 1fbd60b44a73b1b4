import { rowReader, statementRunner, type Db } from './db';
import { inboxMails, signUps } from './schema';

export type SignUpRow = typeof signUps.$inferSelect;
type InboxMail = typeof inboxMails.$inferSelect;

/** Confirmation links, and how many of them each inbox was sent. */
export class SignUpQueries {
  private readonly select;
  private readonly selectMails;
  private readonly run;

  constructor(private readonly db: Db) {
    this.select = rowReader(db, signUps);
    this.selectMails = rowReader(db, inboxMails);
    this.run = statementRunner(db);
  }

  /** Also queues the mail that has its link. */
  add(signUp: typeof signUps.$inferInsert): void {
    const { id, subscriberId, askedAt } = this.db.insert(signUps).values(signUp).returning().get();
    this.run(
      `INSERT INTO deliveries (kind, sign_up_id, subscriber_id, recipient, created_at, state, next_attempt_at)
      VALUES ('confirmation', :id, :subscriberId, '', :askedAt, 'pending', :askedAt)`,
      { id, subscriberId, askedAt },
    );
  }

  get(id: number): SignUpRow | undefined {
    return this.select('WHERE id = ?', id)[0];
  }

  /** Undefined for a link that is wrong or too old. */
  withToken(token: string, now: number): SignUpRow | undefined {
    return this.select('WHERE token = ? AND expires_at > ?', token, now)[0];
  }

  /** Oldest first. */
  of(subscriberId: number): SignUpRow[] {
    return this.select('WHERE subscriber_id = ? ORDER BY id', subscriberId);
  }

  removeAllOf(subscriberId: number): void {
    this.run('DELETE FROM sign_ups WHERE subscriber_id = ?', subscriberId);
  }

  mailsTo(inbox: string, since: number): InboxMail[] {
    return this.selectMails('WHERE inbox = ? AND at > ?', inbox, since);
  }

  countMail(mail: InboxMail): void {
    this.db.insert(inboxMails).values(mail).run();
  }

  /** Looks first, since a write would wait for the lock even with nothing to do. */
  removeOld(expiredBy: number, mailedBy: number): void {
    if (this.select('WHERE expires_at <= ? LIMIT 1', expiredBy).length > 0)
      this.run('DELETE FROM sign_ups WHERE expires_at <= ?', expiredBy);
    if (this.selectMails('WHERE at <= ? LIMIT 1', mailedBy).length > 0)
      this.run('DELETE FROM inbox_mails WHERE at <= ?', mailedBy);
  }
}
