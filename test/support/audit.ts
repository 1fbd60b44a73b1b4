// What must hold after any number of kills. It reads history and the receivers' notes, and never the outbox.
import { groupBy } from '@/lib/base/core/lists';
import { resultsIn } from './results';

/** A mirror has a page for this many of the newest incidents. */
const MIRRORED_INCIDENTS = 500;

function storageFaults(database) {
  const all = (query) => database.prepare(query).all();
  const integrity = database.pragma('integrity_check', { simple: true });
  const overlaps = all(`
    SELECT * FROM (SELECT *, lag(ended_at) OVER (PARTITION BY target_key ORDER BY ended_at) AS before FROM spans)
    WHERE started_at < before OR started_at >= ended_at`);
  // One failure confirms an outage here, so every failing result lies in one, and each begins with one.
  const failures = resultsIn(database).filter(({ reason }) => reason !== null);
  const byTarget = groupBy(failures, ({ key }) => key);
  const outages = groupBy(
    all('SELECT target_key AS key, started_at, ended_at FROM outages'),
    ({ key }) => key,
  );
  const unexplained = [
    ...failures.filter(
      ({ key, at, reason }) =>
        reason.includes('500') &&
        !outages.get(key)?.some(({ started_at, ended_at }) => at >= started_at && at <= ended_at),
    ),
    ...[...outages.values()]
      .flat()
      .filter(({ key, started_at }) => !byTarget.get(key)?.some(({ at }) => at === started_at)),
  ];
  return [
    ...(integrity === 'ok' ? [] : [`The database is damaged: ${integrity}`]),
    ...database.pragma('foreign_key_check').map(({ table }) => `A row of ${table} has lost its parent`),
    ...overlaps.map((span) => `A span overlaps the one before: ${JSON.stringify(span)}`),
    ...unexplained.map((row) => `Results and outages disagree: ${JSON.stringify(row)}`),
  ];
}

/** A repeat under a new id stays, and so counts as one too many. */
export function firstCopies(arrivals) {
  return [...groupBy(arrivals, ({ to, id }) => `${to} ${id}`).values()].map(([first]) => first);
}

/** An inbox hides the repeat of an id, so the repeat must not differ by a byte. */
export function rewordingFaults(arrivals) {
  return [...groupBy(arrivals, ({ to, id }) => `${to} ${id}`).values()]
    .filter((copies) => copies.some(({ content }) => content !== copies[0].content))
    .map(([{ to, id }]) => `${to}: two different messages have the id ${id}`);
}

/** The values that `incidents.relapse_window` has had. It changes only while the service is not running. */
export class RelapseWindows {
  changes = [{ at: -Infinity, ms: 0 }];

  set(ms, at = Date.now()) {
    this.changes.push({ at, ms });
  }

  at(time) {
    return this.changes.findLast(({ at }) => at <= time).ms;
  }

  /** Whether a failure at `to` is a relapse after a recovery at `from`. */
  covers(from, to) {
    return this.at(to) > 0 && to - from <= this.at(to);
  }

  wasOffBetween(from, to) {
    return this.at(from) === 0 || this.changes.some(({ at, ms }) => ms === 0 && at >= from && at <= to);
  }
}

/**
 * One target's outages as its alerts must tell them: each entry is due one DOWN and one RECOVERY. A relapse is unsteady,
 * and the relapses after it belong to its entry.
 *
 * History does not show whether a target that was up got paused or removed, or whether the service lived long enough to
 * act on a window of 0. Either ends an unsteady stretch. Only there does `heard`, the webhook's DOWNs, choose between
 * the two right answers, and all later alerts on every receiver must then fit that choice.
 */
function alertsDue(outages, heard, { windows, isHaltedAtTimes }) {
  const downs = new Map(heard.map((down) => [down.since, down]));
  const due = [];
  for (const [index, { since, until }] of outages.entries()) {
    const previous = outages[index - 1];
    const down = downs.get(since);
    const isRelapse = previous?.endedBy === 'recovery' && windows.covers(previous.until, since);
    if (!isRelapse) {
      due.push({ since, until, isUnsteady: false });
    } else if (due.at(-1).isUnsteady) {
      const mayHaveEnded = isHaltedAtTimes || windows.wasOffBetween(previous.until, since);
      if (mayHaveEnded && down) due.push({ since, until, isUnsteady: false });
      else due.at(-1).until = until;
    } else {
      due.push({ since, until, isUnsteady: !isHaltedAtTimes || down?.isUnsteady !== false });
    }
  }
  return due;
}

function isAlertOf(due, { opens, since, until, isUnsteady }) {
  // Only the webhook says to the millisecond which outage it means.
  if (since === undefined) return true;
  return since === due.since && isUnsteady === due.isUnsteady && (opens || until === due.until);
}

function receiverFaults(receiver, told, dueByTarget) {
  const faults = [];
  for (const target of new Set([...told.keys(), ...dueByTarget.keys()])) {
    const news = told.get(target) ?? [];
    const due = dueByTarget.get(target) ?? [];
    for (const [opens, kind] of [
      [true, 'DOWN'],
      [false, 'RECOVERY'],
    ]) {
      const got = news.filter((each) => each.opens === opens);
      if (got.length !== due.length)
        faults.push(`${receiver}: ${got.length} of ${due.length} ${kind} alerts came for ${target}`);
      else if (!got.every((alert, index) => isAlertOf(due[index], alert)))
        faults.push(`${receiver}: the ${kind} alerts for ${target} are not those of its outages`);
    }
    const open = new Map();
    const isEarly = ({ opens, since }) =>
      open.set(since, (open.get(since) ?? 0) + (opens ? 1 : -1)).get(since) < 0;
    if (news.some(isEarly)) faults.push(`${receiver}: a RECOVERY for ${target} came before its DOWN`);
  }
  return faults;
}

export function outagesIn(database) {
  return database
    .prepare(
      `SELECT targets.id AS target, incident_id AS incident, started_at AS since, ended_at AS until, ended_by AS endedBy
      FROM outages JOIN targets ON key = target_key ORDER BY since`,
    )
    .all();
}

/** Every outage has ended by now, and was due on every receiver. `halted` has the targets that are paused or removed at times. */
export function audit(database, receivers, arrivals, { windows = new RelapseWindows(), halted = [] } = {}) {
  const outages = outagesIn(database);
  const messages = firstCopies(arrivals);
  const toldTo = (receiver) =>
    groupBy(
      messages.filter(({ to }) => to === receiver).flatMap(({ news }) => news),
      ({ target }) => target,
    );
  const posted = toldTo('webhook');
  const dueByTarget = new Map(
    [...groupBy(outages, ({ target }) => target)].map(([target, own]) => {
      const heard = posted.get(target)?.filter(({ opens }) => opens) ?? [];
      return [target, alertsDue(own, heard, { windows, isHaltedAtTimes: halted.includes(target) })];
    }),
  );
  const due = [...dueByTarget.values()].flat();
  return {
    counts: {
      results: resultsIn(database).length,
      spans: database.prepare('SELECT count(*) FROM spans').pluck().get(),
      outages: outages.length,
      'unsteady stretches': due.filter(({ isUnsteady }) => isUnsteady).length,
      'alerts due': 2 * due.length * receivers.length,
      'alerts arrived': messages.flatMap(({ news }) => news).length,
      messages: messages.length,
      'repeats, under the same id': arrivals.length - messages.length,
    },
    faults: [
      ...storageFaults(database),
      ...rewordingFaults(arrivals),
      ...receivers.flatMap((name) => receiverFaults(name, toldTo(name), dueByTarget)),
    ],
  };
}

/** The mirror has every file that it should, none that it has lost track of, and none that is cut short. */
export function mirrorFaults(
  database,
  { '.statuspage-manifest.json': manifest = '{}', '.nojekyll': marker, ...files },
) {
  const listed = JSON.parse(manifest);
  const pageOf = (id) => `incidents/${id}/index.html`;
  const incidents = database
    .prepare('SELECT id FROM incidents ORDER BY started_at DESC, id DESC LIMIT ?')
    .pluck()
    .all(MIRRORED_INCIDENTS);
  const missing = [...new Set(['index.html', ...incidents.map(pageOf), ...Object.keys(listed)])].filter(
    (path) => !(path in files),
  );
  const strays = Object.keys(files).filter((path) => !(path in listed) && !path.includes('-partial-'));
  const cut = Object.keys(files).filter((path) => path.endsWith('.html') && !files[path].endsWith('</html>'));
  const lacking = database
    .prepare('SELECT incident_id AS id, message FROM incident_updates')
    .all()
    .filter(({ id, message }) => pageOf(id) in files && !files[pageOf(id)].includes(message));
  return [
    ...(marker === undefined ? ['The mirror lacks .nojekyll'] : []),
    ...missing.map((path) => `The mirror lacks ${path}`),
    ...[...strays, ...cut].map((path) => `${path} should not be there as it is`),
    ...lacking.map(({ message }) => `The mirror lacks "${message}"`),
  ];
}
