import { timeAfter, type ClockReading } from '@/lib/base/core/clock';
import type { Period } from '@/lib/base/core/types';
import { rowReader, statementRunner, type Db } from './db';
import type { ResultQueries } from './results';
import { clock } from './schema';
import type { SpanQueries } from './spans';
import type { TargetQueries } from './targets';

/** The columns that say when something happened. */
const TIMES_OF_EVENTS = {
  targets: ['created_at', 'removed_at', 'paused_at'],
  absences: ['started_at', 'ended_at'],
  outages: ['started_at', 'worsened_at', 'ended_at', 'told_from', 'announced_at', 'steady_at'],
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
  inbound_senders: ['heard_at'],
  inbound_alerts: ['heard_at', 'missing_at'],
  inbound_targets: ['watched_since'],
};

/** These are shifted too, so that an alert that is still waiting is not sent with the wrong date. */
const TIMES_IN_ALERTS = [
  '$.at',
  '$.event.since',
  '$.event.until',
  '$.event.outage.since',
  '$.event.outage.endedAt',
  '$.event.earlier.since',
  '$.event.earlier.endedAt',
];

/** The fields of a target's state, alert state and spans that hold a time. */
const TIME_FIELD = /^(at|since|from|to|after|validUntil)$|At$|Since$/;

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

  /**
   * `now`, minus the time that the clock has jumped ahead. Use this to decide what is old enough to delete or give up.
   */
  trusted(now: number): number {
    return now - Math.max(0, this.lastReading()?.offsetMs ?? 0);
  }

  /** When we will have seen `durationMs` pass since `from`. */
  timeAfter(from: number, durationMs: number): number {
    const reading = this.lastReading();
    return reading ? timeAfter(reading, from, durationMs) : from + durationMs;
  }

  /** Adds `shiftMs` to every date inside the period. Must run in a transaction. */
  redate(period: Period, shiftMs: number): void {
    const isWrong = (time: number): boolean => time > period.from && time < period.to;
    const shifted = <State>(state: State): State =>
      JSON.parse(JSON.stringify(state), (field, value: unknown) =>
        typeof value === 'number' && TIME_FIELD.test(field) && isWrong(value) ? value + shiftMs : value,
      ) as State;
    const inPeriod = (time: string): string => `${time} > ${period.from} AND ${time} < ${period.to}`;

    for (const { key, state, alertState, mute, measure } of this.targets.all()) {
      this.results.redate(key, period, shiftMs, measure?.shownSince);
      if (measure) this.targets.change(key, { measure: shifted(measure) });
      const spans = this.spans.since(key, period.from).filter(({ to }) => isWrong(to));
      this.run(`DELETE FROM spans WHERE target_key = ? AND ${inPeriod('ended_at')}`, key);
      for (const span of spans) this.spans.add(key, shifted(span));
      if (mute && isWrong(mute.since))
        this.targets.setMute(key, { ...mute, since: mute.since + shiftMs, until: mute.until + shiftMs });
      if (!state.last || !isWrong(state.last.at)) continue;
      this.targets.setState(key, shifted(state));
      this.targets.setAlertState(key, shifted(alertState));
    }
    for (const path of TIMES_IN_ALERTS) {
      const time = `(facts ->> '${path}')`;
      this.run(
        `UPDATE alerts SET facts = json_set(facts, '${path}', ${time} + ?) WHERE ${inPeriod('created_at')} AND ${inPeriod(time)}`,
        shiftMs,
      );
    }
    this.run(`UPDATE subscribers SET lapses_at = lapses_at + ? WHERE ${inPeriod('confirmed_at')}`, shiftMs);
    const toldAt = "(told ->> 'updatedAt')";
    this.run(
      `UPDATE positions SET told = json_set(told, '$.updatedAt', ${toldAt} + ?) WHERE ${inPeriod(toldAt)}`,
      shiftMs,
    );
    for (const [table, columns] of Object.entries(TIMES_OF_EVENTS))
      for (const column of columns)
        this.run(`UPDATE ${table} SET ${column} = ${column} + ? WHERE ${inPeriod(column)}`, shiftMs);
    this.run(`UPDATE reviews SET due_at = 0 WHERE ${inPeriod('due_at')}`);
    // The schedules create these windows again when their time really comes.
    this.run(`DELETE FROM maintenance_windows WHERE schedule IS NOT NULL AND ${inPeriod('created_at')}`);
  }
}
