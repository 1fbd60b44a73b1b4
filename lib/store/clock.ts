import type { ClockReading } from '@/lib/core/clock';
import { NEVER } from '@/lib/core/state-machine';
import { rowReader, statementRunner, type Db } from './db';
import type { ResultQueries } from './results';
import { clock } from './schema';
import type { SpanQueries } from './spans';
import type { TargetQueries } from './targets';

/** The columns that say when something happened. */
const TIMES_OF_EVENTS = {
  targets: ['created_at', 'removed_at', 'paused_at'],
  outages: ['started_at', 'ended_at', 'told_from', 'announced_at', 'steady_at'],
  incidents: ['started_at', 'resolved_at', 'stated_start', 'stated_end', 'retracted_at'],
  impacts: ['started_at', 'ended_at'],
  incident_updates: ['at', 'created_at'],
  corrections: ['at', 'started_at', 'ended_at'],
  alerts: ['created_at'],
  mailings: ['created_at'],
  deliveries: ['created_at', 'finished_at'],
  positions: ['at'],
  subscribers: ['asked_at', 'confirmed_at'],
  audit: ['at'],
};

/** An alert that is still waiting must not be worded with the wrong date. */
const TIMES_IN_ALERTS = [
  '$.at',
  '$.news.since',
  '$.news.until',
  '$.news.outage.since',
  '$.news.outage.endedAt',
  '$.news.earlier.since',
];

export class ClockQueries {
  private readonly select;
  private readonly run;

  constructor(
    db: Db,
    private readonly targets: TargetQueries,
    private readonly spans: SpanQueries,
    private readonly results: ResultQueries,
  ) {
    this.select = rowReader(db, clock);
    this.run = statementRunner(db);
  }

  lastReading(): ClockReading | undefined {
    return this.select('')[0];
  }

  save({ at, offsetMs, steadyMs }: ClockReading): void {
    this.run('REPLACE INTO clock VALUES (1, ?, ?, ?)', at, offsetMs, steadyMs);
  }

  /** `now`, without the time that the clock has jumped ahead. Whatever is deleted or given up for its age goes by this. */
  trusted(now: number): number {
    return now - Math.max(0, this.lastReading()?.offsetMs ?? 0);
  }

  /** Moves all that is dated later than `after` back by `byMs`. It must run in a transaction. */
  redate(after: number, byMs: number): void {
    const redated = (time: number): number => (time > after && time !== NEVER ? time - byMs : time);
    // No count or length in a target's state is as large as a time.
    const withRedatedTimes = <State>(state: State): State =>
      JSON.parse(JSON.stringify(state), (_, value: unknown) =>
        typeof value === 'number' ? redated(value) : value,
      ) as State;

    for (const { key, state, alertState } of this.targets.all()) {
      this.results.redate(key, after, byMs);
      const spans = this.spans.since(key, after);
      this.run('DELETE FROM spans WHERE target_key = ? AND ended_at > ?', key, after);
      for (const span of spans) this.spans.add(key, withRedatedTimes(span));
      if ((state.last?.at ?? 0) <= after) continue;
      this.targets.setState(key, withRedatedTimes(state));
      this.targets.setAlertState(key, withRedatedTimes(alertState));
    }
    for (const path of TIMES_IN_ALERTS)
      this.run(
        `UPDATE alerts SET facts = json_set(facts, '${path}', (facts ->> '${path}') - ?) WHERE created_at > ? AND facts ->> '${path}' > ?`,
        byMs,
        after,
        after,
      );
    this.run('UPDATE subscribers SET lapses_at = lapses_at - ? WHERE confirmed_at > ?', byMs, after);
    this.run(
      "UPDATE positions SET told = json_set(told, '$.updatedAt', (told ->> 'updatedAt') - ?) WHERE told ->> 'updatedAt' > ?",
      byMs,
      after,
    );
    for (const [table, columns] of Object.entries(TIMES_OF_EVENTS))
      for (const column of columns)
        this.run(`UPDATE ${table} SET ${column} = ${column} - ? WHERE ${column} > ?`, byMs, after);
    this.run('UPDATE reviews SET due_at = 0 WHERE due_at > ?', after);
    // The schedules make them again when their time really comes.
    this.run('DELETE FROM maintenance_windows WHERE schedule IS NOT NULL AND created_at > ?', after);
  }
}
