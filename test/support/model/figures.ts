// Invariant 4: whatever changes a figure leaves a trace in the report.
import { expect } from 'vitest';
import { demand, TRACE } from './fault';

/** A window that is entered within a minute of its start counts as entered on time. */
const ON_TIME_SECONDS = 60;

/** The report's rows since the start, for all targets or for one page. */
export async function reportOf({ rig, firstDay }, page = undefined) {
  const search = `from=${firstDay}&${page ? `page=${page.id}` : 'private=true'}`;
  const { targets } = JSON.parse((await rig.handle('GET', '/api/v1/report', search)).variants.identity.body);
  return targets.map((row) => ({ ...row, outage_seconds: row.down_seconds + row.partial_seconds }));
}

/** The seconds of the corrections that the report did not have before. A false alarm is listed only until it is undone. */
function newlyCorrected(before, after) {
  const total = ({ corrections }) =>
    corrections
      .filter(({ kind }) => kind !== 'false_alarm')
      .reduce((sum, { seconds }) => sum + Math.abs(seconds), 0);
  return total(after) - total(before);
}

function checkRow(before, after, where) {
  const must = (holds, change) =>
    demand(
      holds,
      TRACE,
      () => `${after.id} ${change} in ${where} with no trace: ${JSON.stringify({ before, after })}`,
    );
  const rise = (field) => after[field] - before[field];
  const gain = (field) => Math.max(0, rise(field));
  const loss = (field) => Math.max(0, -rise(field));
  const corrected = newlyCorrected(before, after);
  must(corrected >= 0, 'lost a correction');
  must(
    after.false_alarm_seconds === 0 || after.corrections.some(({ kind }) => kind === 'false_alarm'),
    'has a false alarm',
  );

  const excused = gain('false_alarm_seconds') + gain('maintenance_seconds') + corrected;
  must(loss('outage_seconds') <= excused, 'lost time in outages');
  must(loss('down_seconds') <= excused + gain('down_declared_partial_seconds'), 'lost downtime');
  // Impact that is declared afterwards has its incident as the trace.
  const isDeclared = JSON.stringify(after.incidents) !== JSON.stringify(before.incidents);
  // A target that returns to the config counts as down for the time that a listed incident declared it so.
  const resumed = after.incidents.length > 0 ? loss('unknown_seconds') : 0;
  must(
    isDeclared ||
      Math.max(gain('down_seconds'), gain('outage_seconds')) <=
        loss('false_alarm_seconds') + corrected + resumed,
    'gained downtime',
  );

  // Time without data counts for no uptime, whether or not it is in a window.
  const addedLate = gain('maintenance_added_afterwards_seconds') + ON_TIME_SECONDS;
  must(gain('maintenance_seconds') <= addedLate + corrected + loss('unknown_seconds'), 'gained maintenance');
  must(isDeclared || loss('maintenance_seconds') <= corrected + gain('unknown_seconds'), 'lost maintenance');
}

/** Both reports are of the same moment, with one action between them. True if a figure has changed. */
export function checkTraces(before, after, page) {
  return after
    .map((row) => {
      const earlier = before.find(({ id }) => id === row.id);
      if (!earlier) return false;
      checkRow(earlier, row, page ? `the report of ${page.id}` : 'the whole report');
      return ['down_seconds', 'partial_seconds', 'maintenance_seconds'].some(
        (field) => earlier[field] !== row[field],
      );
    })
    .includes(true);
}

/** All downtime that the checks saw is counted, or listed as left out. Bars, API and report have the same seconds. */
export async function checkSeconds(world) {
  const { rig, setup, truth } = world;
  const rows = await reportOf(world);
  for (const service of setup.listed) {
    const row = rows.find(({ id }) => id === service.id);
    const listed = row.outage_seconds + row.false_alarm_seconds + row.down_in_maintenance_seconds;
    const observed = truth.of(service).downMs / 1000;
    demand(
      listed >= observed,
      TRACE,
      () => `${row.id} failed for ${observed} s, but the report has ${listed} s.`,
    );

    const days = rig.api('days', row.id, 'days=90', 'admin').days;
    const sum = (field) => days.reduce((total, day) => total + day[field], 0);
    expect({
      down_seconds: sum('down_seconds'),
      partial_seconds: sum('partial_seconds'),
      maintenance_seconds: sum('maintenance_seconds'),
      uptime: rig.api('target', row.id, '', 'admin').uptime['90d'],
    }).toEqual({
      down_seconds: row.down_seconds,
      partial_seconds: row.partial_seconds,
      maintenance_seconds: row.maintenance_seconds,
      uptime: row.uptime,
    });
  }
  for (const page of setup.pages)
    for (const { id, down_seconds } of await reportOf(world, page)) {
      const bar = rig.site.of(page.id).pages((pages) => pages.days(id));
      const barSeconds = bar.reduce((total, day) => total + day.downMs, 0) / 1000;
      expect(barSeconds, `the bar of ${id} on ${page.id}`).toBe(down_seconds);
    }
}
