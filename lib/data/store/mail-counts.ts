import { DAY_MS, MINUTE_MS } from '@/lib/base/core/duration';
import { statementCache, type Db } from './db';

const MINUTES_PER_DAY = DAY_MS / MINUTE_MS;

function minuteOf(at: number): number {
  return Math.floor(at / MINUTE_MS);
}

/** How many mails went to subscribers. The deliveries cannot tell, since they are deleted with their subscriber. */
export class MailCountQueries {
  private readonly statement;

  constructor(db: Db) {
    this.statement = statementCache(db);
  }

  /** The count for the 24 hours before `now`, and the part of a minute before those. */
  inLastDay(now: number): { all: number; confirmations: number } {
    const query = `SELECT total(count) AS "all", total(confirmations) AS confirmations FROM mail_counts
      WHERE minute BETWEEN :now - :day AND :now + :day`;
    return this.statement(query).get({ now: minuteOf(now), day: MINUTES_PER_DAY }) as {
      all: number;
      confirmations: number;
    };
  }

  add(count: 1 | -1, isConfirmation: boolean, at: number): void {
    const query = `INSERT INTO mail_counts VALUES (?, ?, ?) ON CONFLICT DO UPDATE SET
      count = count + excluded.count, confirmations = confirmations + excluded.confirmations`;
    this.statement(query).run(minuteOf(at), count, isConfirmation ? count : 0);
  }
}
