// Invariant 2: a page agrees with itself. It also agrees with the checks, and with its mail.
import { wordsIn } from './audiences';
import { AGREEMENT, demand } from './fault';
import { stemsIn } from './setup';

const AFFECTED = ['degraded', 'partial', 'down'];
const ENDS = ['resolved', 'postmortem', 'closed'];

function checkIncident(page, incident) {
  const { id, title, status, started_at, resolved_at, updates, targets } = incident;
  const must = (holds, fault) =>
    demand(holds, AGREEMENT, () => `Incident ${id} on ${page.id} ${fault}: ${JSON.stringify(incident)}`);
  const isOver = resolved_at !== null;
  const times = updates.map(({ created_at }) => created_at);
  must(updates.length > 0, 'has no entry');
  must(ENDS.includes(status) === isOver, 'has a status that does not fit its end');
  must(ENDS.includes(updates[0].status) === isOver, 'has a newest entry that does not fit its state');
  must(times.join() === times.toSorted().reverse().join(), 'has entries out of order');
  must(!isOver || started_at <= resolved_at, 'ends before it begins');
  const affected = stemsIn(Object.keys(targets).join());
  must(
    stemsIn(title).every((stem) => affected.includes(stem)),
    'names a service in its title that is not affected',
  );
}

/** A service whose checks fail is in an open incident, unless a person has ended or deleted that. */
function checkService({ truth, now }, page, service, status, open) {
  const must = (holds, fault) =>
    demand(holds, AGREEMENT, () => `${service.stem} is ${status} on ${page.id}, but ${fault}.`);
  const checks = truth.of(service);
  if (checks.isPaused) return;
  if (truth.isFine(page, service) && checks.recent.endsWith('uu'))
    must(!AFFECTED.includes(status), 'nothing is wrong with it');
  if (truth.declaredOn(page, service).length > 0)
    must(AFFECTED.includes(status), 'it is declared as affected');
  if (!checks.isDown || !truth.failsChecks(service, now)) return;
  must(status === 'down' || status === 'partial', 'its checks fail');
  // A person may call an outage partial, or a partial outage a full one.
  const isOnlyObserved = truth.holdsOn(page, service).length === 0;
  if (isOnlyObserved && checks.levels.endsWith('xx')) must(status === 'down', 'its checks fail fully');
  if (isOnlyObserved && checks.levels.endsWith('p')) must(status === 'partial', 'its checks fail partly');
  const own = truth.incidents.find(({ outages }) =>
    outages.some(({ target, ended_at }) => target === service.id && !ended_at),
  );
  if (own && !own.pages && own.updates.every(({ id }) => id === null) && !own.resolved_at)
    must(
      open.some(({ targets }) => service.id in targets),
      'no open incident has it',
    );
}

/** `incidents` are all that the page lists. */
export async function checkAgreement(world, page, incidents) {
  const { visitor, setup, rig } = world;
  for (const incident of incidents) checkIncident(page, incident);
  const open = incidents.filter(({ resolved_at, announcement }) => resolved_at === null && !announcement);
  const { frame, services } = rig.site
    .of(page.id)
    .pages((pages) => ({ frame: pages.frame(), services: pages.reader.services }));
  for (const { target, status } of services)
    checkService(world, page, setup.byId.get(target.id), status, open);
  if (open.length === 0)
    return demand(
      !AFFECTED.includes(frame.status) || services.some(({ status }) => AFFECTED.includes(status)),
      AGREEMENT,
      () => `Nothing is wrong on ${page.id}, but its banner is ${frame.status}.`,
    );
  const { indicator } = (await visitor.json(page, '/api/v2/status.json')).status;
  demand(
    AFFECTED.includes(frame.status) && ['minor', 'major', 'critical'].includes(indicator),
    AGREEMENT,
    () =>
      `Incident ${open[0].id} is open on ${page.id}, under a banner that is ${frame.status} (${indicator}).`,
  );
}

/** `incident` is what the mail's link leads to, at the moment of sending. */
export function checkMailAgainstPage(reader, mail, incident) {
  const must = (holds, fault) =>
    demand(holds, AGREEMENT, () => `The mail to ${reader.name} ${fault}: ${JSON.stringify(incident)}`);
  must(incident, 'has a dead link');
  const onPage = JSON.stringify(incident);
  must(
    wordsIn(mail.whole).every((word) => onPage.includes(word)),
    'has words that the page has not',
  );
  // That mail names the service. Under the incident's title it would say that the incident is no longer reported.
  const title = mail.label === 'No longer reported' ? '' : incident.title;
  must(wordsIn(title).join() === wordsIn(mail.title).join(), 'has another title than the page');
  const touched = stemsIn(Object.keys(incident.all_targets).join());
  must(
    mail.affected.every((stem) => touched.includes(stem) || mail.says.get(stem) === 'retracted'),
    'lists a service that the page does not',
  );
}

const WINDOW_STATUSES = [
  [/^(Planned|Rescheduled)/, 'scheduled'],
  [/under way|extended|shortened/, 'in_progress'],
  [/completed|not back yet/, 'completed'],
];

export function checkMailAgainstWindows(reader, mail, windows) {
  const [, status] = WINDOW_STATUSES.find(([pattern]) => pattern.test(mail.label)) ?? [];
  demand(
    !status || windows.some((window) => window.title === mail.title && window.status === status),
    AGREEMENT,
    () => `The mail to ${reader.name} is about a window that is ${status}, but the page has none.`,
  );
}
