import { and, eq, lt, sql, type SQL } from 'drizzle-orm';
import type { SQLiteColumn, SQLiteTable } from 'drizzle-orm/sqlite-core';
import { MINUTE_MS } from '@/lib/base/core/duration';
import { parameter, type Db } from './db';
import { freeBytesIn, RESERVE_BYTES } from './reserve';
import type { ResultQueries } from './results';
import {
  alerts,
  audit,
  corrections,
  deliveries,
  inboundAlerts,
  incidents,
  latencyHours,
  locationHours,
  mailCounts,
  mailings,
  outages,
  positions,
  reviews,
  resultBlocks,
  spans,
  targets,
  valueHours,
  windows,
} from './schema';

const BATCH_ROWS = 500;
const BATCH_PAGES = 256;

interface Cutoffs {
  results: number;
  history: number;
  queuedMails: number;
}

/** Deletes a batch at a time, and yields its row count. */
type Deletion = (parameters?: Record<string, number>) => Generator<number>;

export class PurgeQueries {
  constructor(
    private readonly db: Db,
    private readonly results: ResultQueries,
  ) {}

  /** Deletes what is older than the cutoffs. Each step is one small transaction, and yields its row count. */
  *steps(cutoffs: Cutoffs): Generator<number> {
    // Prepared once: building these statements for each target costs far more than running them.
    const ofTarget = (
      [
        [resultBlocks, resultBlocks.lastAt, cutoffs.results],
        [latencyHours, latencyHours.at, cutoffs.history],
        [locationHours, locationHours.at, cutoffs.history],
        [valueHours, valueHours.at, cutoffs.history],
        [spans, spans.to, cutoffs.history],
      ] as const
    ).map(([table, time, cutoff]) =>
      this.deletion(table, time, lt(time, cutoff), eq(table.targetKey, parameter('key'))),
    );
    // After this split, old results fill whole rows of the closed blocks and the rollups, so they can be deleted by
    // row.
    const splitAtCutoff = this.db.$client.transaction((key: number) => {
      this.results.closeIfOlder(key, Math.max(cutoffs.results, cutoffs.history));
      return this.results.cutBlockAt(key, cutoffs.results);
    });
    for (const target of this.db.select({ key: targets.key }).from(targets).all()) {
      yield Number(splitAtCutoff.immediate(target.key));
      for (const inBatches of ofTarget) yield* inBatches(target);
    }
    const isPending = sql`${alerts.id} IN (SELECT alert_id FROM ${deliveries} WHERE state = 'pending' AND kind = 'alert')`;
    // The DOWN of an open outage stays however old it is: its RECOVERY needs it.
    const isOpen = sql`${alerts.targetKey} IN (SELECT target_key FROM ${outages} WHERE ended_at IS NULL)`;
    const isExpired = sql`${lt(alerts.createdAt, cutoffs.history)} AND NOT ${isPending} AND ${isOpen} IS NOT TRUE`;
    yield* this.deleteInBatches(alerts, alerts.id, isExpired);
    yield* this.deleteInBatches(incidents, incidents.id, lt(incidents.resolvedAt, cutoffs.history));
    const hasNoIncident = sql`${lt(outages.endedAt, cutoffs.history)} AND ${outages.incidentId} IS NULL`;
    yield* this.deleteInBatches(outages, outages.id, hasNoIncident);
    yield* this.deleteInBatches(windows, windows.id, lt(windows.endsAt, cutoffs.history));
    yield* this.deleteInBatches(audit, audit.id, lt(audit.at, cutoffs.history));
    // A deleted incident was kept only for the mail and the feeds that withdrew it.
    const isWithdrawn = sql`${incidents.isDeleted} AND ${lt(incidents.resolvedAt, cutoffs.queuedMails)}`;
    yield* this.deleteInBatches(incidents, incidents.id, isWithdrawn);
    yield* this.deleteInBatches(corrections, corrections.id, lt(corrections.to, cutoffs.history));
    const isOldMail = sql`${deliveries.kind} != 'alert' AND ${lt(deliveries.finishedAt, cutoffs.queuedMails)}`;
    yield* this.deleteInBatches(deliveries, deliveries.id, isOldMail);
    const isFinished = sql`NOT ${positions.isOpen} AND ${lt(positions.at, cutoffs.queuedMails)}`;
    yield* this.deleteInBatches(
      positions,
      sql`rowid`,
      sql`(${isFinished} OR ${lt(positions.at, cutoffs.history)})`,
    );
    const isSettled = sql`${reviews.dueAt} IS NULL AND ${reviews.topic} NOT IN (SELECT topic FROM ${positions})`;
    yield* this.deleteInBatches(reviews, reviews.topic, isSettled);
    yield* this.deleteInBatches(mailings, mailings.id, lt(mailings.createdAt, cutoffs.history));
    const isOldCount = lt(mailCounts.minute, cutoffs.queuedMails / MINUTE_MS);
    yield* this.deleteInBatches(mailCounts, mailCounts.minute, isOldCount);
    const isLongResolved = sql`${inboundAlerts.state} = 'resolved' AND ${lt(inboundAlerts.heardAt, cutoffs.queuedMails)}`;
    yield* this.deleteInBatches(inboundAlerts, sql`rowid`, isLongResolved);
    const isLongRemoved = lt(targets.removedAt, Math.min(cutoffs.results, cutoffs.history));
    yield* this.deleteInBatches(targets, targets.key, isLongRemoved);
    yield* this.releaseFreePages();
  }

  private deleteInBatches(table: SQLiteTable, id: SQLiteColumn | SQL, old: SQL): Generator<number> {
    return this.deletion(table, id, old)();
  }

  private deletion(table: SQLiteTable, id: SQLiteColumn | SQL, old: SQL, scope?: SQL): Deletion {
    const batch = sql`${id} IN (SELECT ${id} FROM ${table} WHERE ${and(scope, old)} LIMIT ${BATCH_ROWS})`;
    const statement = this.db.delete(table).where(and(scope, batch)).prepare();
    return function* (parameters) {
      for (let rows = BATCH_ROWS; rows === BATCH_ROWS;) {
        rows = statement.run(parameters).changes;
        yield rows;
      }
    };
  }

  private *releaseFreePages(): Generator<number> {
    const pageBytes = Number(this.db.$client.pragma('page_size', { simple: true }));
    const spare = Math.floor((freeBytesIn(this.db.$client) - RESERVE_BYTES) / pageBytes);
    for (let left = spare; left > 0; left -= BATCH_PAGES) {
      this.db.$client.pragma(`incremental_vacuum(${Math.min(left, BATCH_PAGES)})`);
      yield 0;
    }
    this.db.$client.pragma('wal_checkpoint(PASSIVE)');
  }
}
