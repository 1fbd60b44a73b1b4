// Invariant 3: what a subscriber last heard becomes true in time. They hear of no other service, and get no
// all-clear for one that is failing.
import { wordsIn } from './audiences';
import { demand, HEARING } from './fault';
import { OPENNESS, stemsIn } from './setup';

/** After a deadline, the product gets this many more steps: one to see that it has passed, and one to send. */
const STEPS_OF_GRACE = 2;

/** A subscriber, or the customers' channel. */
export class Reader {
  /** The words and the stems that they have been sent. */
  seen = new Set();
  /** By stem: the threads in which they last heard that it fails. */
  failingIn = new Map();
  /** Stems of which a mail has left open whether they still fail, as when it takes back one of two incidents. */
  unsure = new Set();
  /** By stem and kind of fault: for how long their belief has been wrong. */
  clocks = new Map();
  /** Services whose trouble began while they could get no mail. */
  missed = new Set();
  /** By stem, the last mail about it, if that told of a beginning. */
  beginnings = new Map();
  /** By stem, the incidents of which a mail has said that it fails. The parts of a split incident share one thread. */
  failingIncidents = new Map();
  hasLostLogin = false;

  /** `follows` is null for all services. */
  constructor({ setup, truth, now }, { name, page, follows, isChannel = false, followsOneIncident = false }) {
    Object.assign(this, { setup, truth, name, page, follows, isChannel, followsOneIncident, since: now });
    this.access = page.access;
    this.login = setup.loginTo(page);
    this.missed = new Set(setup.services.filter((service) => !truth.isFine(page, service)));
  }

  mayGetMail() {
    const { page, access, isChannel, hasLostLogin } = this;
    const hasAccess =
      page.access === 'public' || (!hasLostLogin && OPENNESS[page.access] >= OPENNESS[access]);
    return isChannel || (page.isListed && hasAccess);
  }

  /** Someone whose login has gone may get mail again once the page is public, but need not. */
  mustGetMail() {
    return this.mayGetMail() && !this.hasLostLogin;
  }

  isFollowing(service) {
    return this.follows?.includes(service) ?? true;
  }

  /** What fails now in a service that they newly follow is on the page, and need not be mailed. */
  choose(follows) {
    const { setup, truth, page } = this;
    for (const service of setup.services)
      if (!this.isFollowing(service) && !truth.isFine(page, service)) this.missed.add(service);
    this.follows = follows;
    for (const service of setup.services) if (!this.isFollowing(service)) this.failingIn.delete(service.stem);
  }

  hear(mail, now) {
    const { name, page, setup, truth } = this;
    demand(
      !(this.followsOneIncident && mail.isWindow),
      HEARING,
      () => `${name} follows one incident, but heard of maintenance.`,
    );
    for (const stem of stemsIn(mail.whole)) {
      const isChosen = this.follows?.some((service) => service.stem === stem) ?? true;
      demand(isChosen, HEARING, () => `${name} does not follow ${stem}, but heard of it.`);
    }
    for (const [stem, meaning] of this.meaningOf(mail)) {
      const service = setup.services.find((each) => each.stem === stem);
      if (meaning === 'working' && this.isFollowing(service)) {
        const isDeclared = !mail.isWindow && truth.declaredOn(page, service).length > 0;
        const fails = isDeclared || (truth.of(service).isDown && truth.failsChecks(service, now));
        demand(!fails, HEARING, () => `${name} got an all-clear for ${stem}, which is failing.`);
      }
      this.believe(stem, meaning, mail);
    }
    for (const each of [...wordsIn(mail.whole), ...stemsIn(mail.whole)]) this.seen.add(each);
  }

  /** Adds the services that a mail means without naming them. */
  meaningOf(mail) {
    const shown = this.setup.shownOn(this.page).filter((service) => this.isFollowing(service));
    const implied = new Map();
    for (const [stem, threads] of this.failingIn) {
      const isShown = shown.some((service) => service.stem === stem);
      const mayBeMeant = mail.isRetraction
        ? stemsIn(mail.title).length === 0
        : mail.dropsUnnamed && threads.has(mail.thread);
      if (mail.dropsUnnamed && !isShown) implied.set(stem, 'unreported');
      else if (mayBeMeant) this.unsure.add(stem);
    }
    if (mail.label === 'Maintenance completed')
      for (const { stem } of shown)
        if (mail.affected.includes(stem) || mail.facts.Affected === 'All services')
          implied.set(stem, 'working');
    return new Map([...implied, ...mail.says]);
  }

  believe(stem, meaning, { thread, isWindow, label, summary, incident, facts }) {
    const threads = this.failingIn.get(stem) ?? new Set();
    const beginning =
      label === 'Detected' && /began failing/.test(summary)
        ? [summary, incident, facts.Began].join()
        : undefined;
    const isRepeat = beginning && beginning === this.beginnings.get(stem);
    demand(!isRepeat, HEARING, () => `${this.name} heard twice that ${stem} began failing.`);
    this.beginnings.set(stem, beginning);
    this.unsure.delete(stem);
    if (meaning === 'failing') {
      threads.add(thread);
      this.failingIncidents.set(stem, [...(this.failingIncidents.get(stem) ?? []), incident]);
    } else if (meaning === 'working' && !isWindow) threads.clear();
    else if (label === 'Correction' && this.knowsOtherDeclaration(stem, incident)) this.unsure.add(stem);
    else {
      threads.delete(thread);
      if (threads.size > 0) this.unsure.add(stem);
    }
    if (threads.size > 0) this.failingIn.set(stem, threads);
    else this.failingIn.delete(stem);
  }

  knowsOtherDeclaration(stem, incident) {
    const service = this.setup.services.find((each) => each.stem === stem);
    const declared = this.truth.declaredOn(this.page, service).map((hold) => hold.incident);
    return declared.some((id) => id !== incident && this.failingIncidents.get(stem)?.includes(id));
  }

  /** Runs after each delivery. `elapsedMs` leaves out the time in which the mail server was failing. */
  checkBeliefs(now, elapsedMs) {
    const { name, page, setup, truth } = this;
    for (const service of setup.services) {
      const { stem } = service;
      const isReported = setup.shows(page, service) && this.isFollowing(service);
      const isFine = truth.isFine(page, service);
      if (!this.mustGetMail()) {
        this.missed.add(service);
        if (this.failingIn.has(stem)) this.unsure.add(stem);
        continue;
      }
      if (isFine) this.missed.delete(service);
      const believesFailing = this.failingIn.has(stem);
      const isStale = believesFailing && !this.unsure.has(stem) && (isFine || !isReported);
      demand(
        !this.isOverdue(`${stem} stale`, isStale, elapsedMs),
        HEARING,
        () => `${name} still believes that ${stem} is failing.`,
      );

      const isAnnounced = truth.declaredOn(page, service).some((hold) => hold.mustHear?.includes(this));
      const isDetected = truth.failsChecks(service, now) && !truth.isKeptFrom(page, service);
      const isNews = isReported && !this.followsOneIncident && (isAnnounced || isDetected);
      const isUntold = isNews && !believesFailing && !this.missed.has(service);
      // The one pass of a flapping service stops the clock, and does not set it back.
      if (!isUntold && isReported && !believesFailing && /xxxux?$/.test(truth.of(service).recent)) continue;
      demand(
        !this.isOverdue(`${stem} untold`, isUntold, elapsedMs),
        HEARING,
        () => `${name} has not heard that ${stem} is failing.`,
      );
    }
  }

  isOverdue(key, isWrong, elapsedMs) {
    if (!isWrong) return void this.clocks.delete(key);
    const { thresholdMs, relapseMs, groupMs } = this.truth.timers;
    const clock = this.clocks.get(key) ?? { ms: -elapsedMs, lateSteps: 0 };
    this.clocks.set(key, clock);
    clock.ms += elapsedMs;
    if (elapsedMs > 0 && clock.ms >= thresholdMs + relapseMs + groupMs) clock.lateSteps++;
    return clock.lateSteps > STEPS_OF_GRACE;
  }
}
