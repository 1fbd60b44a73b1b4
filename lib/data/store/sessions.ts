// What ends a session before its cookie expires.
import { and, eq, lt, sql } from 'drizzle-orm';
import { among, rowReader, type Db } from './db';
import { endedSessions, sessionCounters } from './schema';

export class SessionQueries {
  private readonly selectEnded;
  private readonly selectCounters;

  constructor(private readonly db: Db) {
    this.selectEnded = rowReader(db, endedSessions);
    this.selectCounters = rowReader(db, sessionCounters);
  }

  /** Sessions that expired before `forgetBefore` need no record any more. */
  logOut(login: string, session: { id: string; expiresAt: number }, forgetBefore: number): void {
    this.db.delete(endedSessions).where(lt(endedSessions.expiresAt, forgetBefore)).run();
    this.db.insert(endedSessions).values(session).onConflictDoNothing().run();
    this.db
      .insert(sessionCounters)
      .values({ login, logouts: 1 })
      .onConflictDoUpdate({ target: sessionCounters.login, set: { logouts: sql`logouts + 1` } })
      .run();
  }

  hasEnded(id: string): boolean {
    return this.selectEnded('WHERE id = ?', id).length > 0;
  }

  countersOf(login: string): { removals: number; logouts: number } {
    return this.selectCounters('WHERE login = ?', login)[0] ?? { removals: 0, logouts: 0 };
  }

  /** Counts a removal for each user who is gone, or has another password. */
  adoptUsers(credentials: readonly string[]): void {
    this.db
      .update(sessionCounters)
      .set({ isConfigured: false, removals: sql`removals + 1` })
      .where(and(eq(sessionCounters.isConfigured, true), sql`login NOT IN ${among(credentials)}`))
      .run();
    for (const login of credentials)
      this.db
        .insert(sessionCounters)
        .values({ login, isConfigured: true })
        .onConflictDoUpdate({ target: sessionCounters.login, set: { isConfigured: true } })
        .run();
  }
}
