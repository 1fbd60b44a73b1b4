import { and, eq, gt } from 'drizzle-orm';
import { overlapping, subtract } from '@/lib/base/core/spans';
import type { Span } from '@/lib/base/core/types';
import { parameter, statementRunner, type Db } from './db';
import { spans } from './schema';

export class SpanQueries {
  private readonly selectSince;
  private readonly run;

  constructor(db: Db) {
    this.run = statementRunner(db);
    this.selectSince = db
      .select({ state: spans.state, weight: spans.weight, from: spans.from, to: spans.to })
      .from(spans)
      .where(and(eq(spans.targetKey, parameter('targetKey')), gt(spans.to, parameter('from'))))
      .orderBy(spans.to)
      .prepare();
  }

  /** The spans that end after `from`, oldest first. */
  since(targetKey: number, from: number): Span[] {
    return this.selectSince
      .all({ targetKey, from })
      .map(({ state, weight, from, to }) =>
        weight === null ? { state, from, to } : { state, weight, from, to },
      );
  }

  firstFrom(targetKey: number): number | undefined {
    return this.selectSince.get({ targetKey, from: 0 })?.from;
  }

  /** Fills only time that has no span yet, so a clock that steps back can neither overlap nor erase history. */
  add(targetKey: number, span: Span): void {
    for (const { from, to, state, weight = null } of subtract(span, this.since(targetKey, span.from)))
      this.run(
        'INSERT INTO spans (target_key, started_at, ended_at, state, weight) VALUES (?, ?, ?, ?, ?)',
        targetKey,
        from,
        to,
        state,
        weight,
      );
  }

  /** Puts `span` in the place of whatever is stored for its time. */
  replace(targetKey: number, span: Span): void {
    const former = overlapping(this.since(targetKey, span.from), span);
    for (const { to } of former)
      this.run('DELETE FROM spans WHERE target_key = ? AND ended_at = ?', targetKey, to);
    for (const each of [span, ...former]) this.add(targetKey, each);
  }
}
