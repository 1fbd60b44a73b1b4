// What is true of each service, from the results that were fed and from what the operator declared.
import { MINUTE } from './setup';

const FAILURES_UNTIL_DOWN = 2;

/** One service's checks. */
class Checks {
  /** `up`, `down`, `partial`, `slow`, `wavering` between partial and down, or `flapping` for three failures and one pass in turn. */
  mode = 'up';
  isPaused = false;
  /** The last ten results, as `Rig.feed` takes them, but with `x` for a partial failure too. */
  recent = '';
  /** The same, with `p` for a partial failure. */
  levels = '';
  slowSince = undefined;
  /** The operator has called the present outage a false alarm. */
  isExcused = false;
  /** Between failures in a row, so never more than the product has seen. */
  downMs = 0;

  get isDown() {
    return this.recent.endsWith('x'.repeat(FAILURES_UNTIL_DOWN));
  }

  next(now) {
    const flap = this.recent.endsWith('xxx') ? 'u' : 'x';
    const result = { up: 'u', down: 'x', partial: 'x', wavering: 'x', slow: 'd', flapping: flap }[this.mode];
    const isPartial =
      this.mode === 'partial' || (this.mode === 'wavering' && !this.levels.slice(-5, -2).includes('pp'));
    this.levels = (this.levels + (isPartial ? 'p' : result)).slice(-10);
    if (result === 'x' && this.recent.endsWith('x')) this.downMs += now - this.at;
    if (result === 'u' || (result === 'd' && this.isDown)) this.isExcused = false;
    this.slowSince = result === 'd' ? (this.slowSince ?? now) : undefined;
    this.recent = (this.recent + result).slice(-10);
    this.at = now;
    return this.levels.at(-1);
  }

  /** A pause or a removal ends an outage. */
  interrupt() {
    Object.assign(this, { recent: '', levels: '', slowSince: undefined, isExcused: false });
  }
}

export class Truth {
  checks = new Map();
  /**
   * What people have said to be affected: `{ incident, service, isDeclared, mustHear }`. Only a declared
   * impact is certain. An update may also hold any other service of its incident.
   */
  holds = [];
  incidents = [];
  windows = [];

  constructor(setup, timers) {
    this.setup = setup;
    this.timers = timers;
  }

  of(service) {
    if (!this.checks.has(service)) this.checks.set(service, new Checks());
    return this.checks.get(service);
  }

  hold(incident, services, more = {}) {
    for (const service of services) this.holds.push({ incident, service, ...more });
  }

  holdsIn(incident, services = undefined) {
    return this.holds.filter(
      (hold) => hold.incident === incident && (services?.includes(hold.service) ?? true),
    );
  }

  release(incident) {
    this.holds = this.holds.filter((hold) => hold.incident !== incident);
  }

  move(incident, to, services = undefined) {
    for (const hold of this.holdsIn(incident, services)) hold.incident = to;
  }

  /** After a correction whose effect on a declaration is not specified, either state is accepted. */
  doubt(incident, services = undefined) {
    for (const hold of this.holdsIn(incident, services)) hold.isDeclared = false;
  }

  /** Takes from the admin's lists which outages are false alarms, which pages incidents name, and the windows. */
  follow({ incidents, windows }) {
    Object.assign(this, { incidents, windows });
    for (const { target, ended_at, false_alarm } of incidents.flatMap(({ outages }) => outages))
      if (!ended_at) this.of(this.setup.byId.get(target)).isExcused = false_alarm;
    this.holds = this.holds.filter((hold) => hold.isDeclared || !this.incidentOf(hold)?.resolved_at);
  }

  incidentOf(hold) {
    return this.incidents.find(({ id }) => id === hold.incident);
  }

  holdsOn(page, service) {
    return this.holds.filter((hold) => {
      const incident = hold.service === service && this.incidentOf(hold);
      return incident && !incident.false_alarm && (incident.pages?.includes(page.id) ?? true);
    });
  }

  hasWindowTurned(since, now) {
    return this.windows.some(({ from, to }) => [from, to].some((at) => since <= at && at <= now));
  }

  isInMaintenance(service, now) {
    return this.windows.some(
      ({ services, from, to }) => from <= now && now < to && services.includes(service),
    );
  }

  /** Its checks fail, or have been slow for long enough, and nothing excuses that. */
  failsChecks(service, now) {
    const { isDown, isExcused, slowSince = now } = this.of(service);
    const isSlow = now - slowSince > this.timers.degradedMs + 2 * MINUTE;
    return (isDown || isSlow) && !isExcused && !this.isInMaintenance(service, now);
  }

  /** The operator has taken the incident of its present outage off the page. */
  isKeptFrom(page, service) {
    return this.incidents.some(
      ({ pages, outages }) =>
        pages?.includes(page.id) === false &&
        outages.some(({ target, ended_at }) => target === service.id && !ended_at),
    );
  }

  declaredOn(page, service) {
    return this.holdsOn(page, service).filter(({ isDeclared }) => isDeclared);
  }

  /** Nothing is wrong with it that the page could mean. Three lone failures in ten results show as degraded. */
  isFine(page, service) {
    const { recent, isExcused } = this.of(service);
    const isShaky = recent.replace(/xx+/g, '').split('x').length > 3;
    const passes = isExcused || (!/[xd]$/.test(recent) && !isShaky);
    return passes && this.holdsOn(page, service).length === 0;
  }
}
