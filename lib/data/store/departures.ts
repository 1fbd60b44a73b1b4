import { createHash } from 'node:crypto';
import { DEFAULT_PAGE } from '@/lib/base/core/pages';
import { rowReader, statementRunner, type Db } from './db';
import { departures } from './schema';

export type Remover = (typeof departures.$inferSelect)['by'];

/** One subscription's address. `url` is empty, or left out, unless it is a hook. */
export interface Addressed {
  email: string;
  page: string;
  url?: string | undefined;
}

function hashOf(text: string): string {
  return createHash('sha256').update(`statuspage departure ${text}`).digest('base64url');
}

export function addressDigest({ email, page, url }: Addressed): string {
  return hashOf([email, page !== DEFAULT_PAGE && page, url].filter(Boolean).join(' '));
}

/** Who has left or was removed. Only hashes are kept. */
export class DepartureQueries {
  private readonly select;
  private readonly run;

  constructor(db: Db) {
    this.select = rowReader(db, departures);
    this.run = statementRunner(db);
  }

  /** An owner's departure stays one, even if an admin later removes a sign-up that nobody confirmed. */
  record(subscriber: Addressed & { token: string }, by: Remover, now: number): void {
    this.run(
      `INSERT INTO departures (digest, at, "by", token_digest) VALUES (?, ?, ?, ?) ON CONFLICT DO UPDATE SET
        at = excluded.at, token_digest = excluded.token_digest, "by" = iif("by" = 'owner', "by", excluded."by")`,
      ...[addressDigest(subscriber), now, by, hashOf(subscriber.token)],
    );
  }

  removerOf(subscriber: Addressed): Remover | undefined {
    return this.select('WHERE digest = ?', addressDigest(subscriber))[0]?.by;
  }

  /** Whether the token is that of a subscription that has ended. */
  hasToken(token: string): boolean {
    return this.select('WHERE token_digest = ?', hashOf(token)).length > 0;
  }

  forget(subscriber: Addressed): void {
    this.run('DELETE FROM departures WHERE digest = ?', addressDigest(subscriber));
  }
}
