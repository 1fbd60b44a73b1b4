// What goes on during the torture beside outages, each with its own audit.
import { groupBy } from '@/lib/base/core/lists';
import { firstCopies, outagesIn, rewordingFaults } from './audit';
import { PAID, startChain } from './chain';
import { AS_ADMIN } from './command';

export const SUBSCRIBERS = ['ann@home.test', 'bob@home.test', 'cy@home.test'];
const UPDATES_AN_INCIDENT = 30;

/** While one of its services fails in another incident, an end is no all-clear, and is labelled "Update". */
function isEnd({ subject, text }) {
  if (/\] (Resolved|Closed):/.test(subject)) return true;
  // This label is also used while the incident goes on for other services.
  if (subject.includes('] No longer reported:')) return /^Ended: /m.test(text) || !/^Began: /m.test(text);
  return (
    subject.includes('] Update:') && text.includes('does not mean that all is well') && /^Ended: /m.test(text)
  );
}

/**
 * How many ends an automatic incident may be mailed with. A relapse within the window earns no further one, unless the
 * window was 0 in between, or a pause or a removal may have closed the incident.
 */
function mostEndsOf(outages, { windows, halted }) {
  let ends = 1;
  let until = outages[0]?.until;
  const hasHalts = outages.some(({ target }) => halted.includes(target));
  for (const outage of outages) {
    const isReopening = outage.since > until;
    if (isReopening && (hasHalts || windows.wasOffBetween(until, outage.since))) ends++;
    until = Math.max(until, outage.until);
  }
  return ends;
}

/**
 * How many mails to `to` were cut off by a kill, and then could not be repeated because they named a removed target.
 * Nobody knows whether such a mail arrived, so an end that it carried is sent anew.
 */
function unrepeatableMails(database, to, incidentId) {
  const query = `SELECT count(*) FROM deliveries JOIN mailings ON mailings.id = mailing_id JOIN subscribers ON subscribers.id = subscriber_id
    WHERE email = ? AND topic = ? AND reply = 'Their page no longer shows what it said.'`;
  return database.prepare(query).pluck().get(to, `incident:${incidentId}`);
}

/** By recipient and incident. A mail about an incident that the page no longer shows has no link, but is in its thread. */
function byIncident(mails) {
  const linkIn = ({ text }) => /\/incidents\/(\d+)/.exec(text)?.[1];
  const incidentOf = new Map(mails.filter(linkIn).map((mail) => [mail.thread, linkIn(mail)]));
  return groupBy(mails, (mail) => `${mail.to} ${linkIn(mail) ?? incidentOf.get(mail.thread)}`);
}

/** An operator who keeps posting updates about the target Desk, and the mail that subscribers get. */
export class Postings {
  /** The messages that were answered with a 201. */
  accepted = [];
  mails = [];
  posted = 0;

  /** The service may be killed at any moment of this. */
  async post(url) {
    const message = `Update ${++this.posted}.`;
    const isLast = this.accepted.length % UPDATES_AN_INCIDENT === UPDATES_AN_INCIDENT - 1;
    const [path, body] = this.openId
      ? [`/${this.openId}/updates`, { message, status: isLast ? 'resolved' : 'identified' }]
      : ['', { message, title: 'Desk', targets: { Desk: 'degraded' }, separate: true }];
    const wasOpen = this.openId;
    // Whether an incident has ended is not known if the answer is lost, so it is not used again.
    if (isLast) this.openId = undefined;
    const init = { method: 'POST', headers: AS_ADMIN, body: JSON.stringify(body) };
    const answer = await fetch(`${url}/api/v1/incidents${path}`, init)
      .then((response) => (response.status === 201 ? response.json() : undefined))
      .catch(() => undefined);
    if (!answer) return;
    if (!wasOpen) this.openId = answer.id;
    this.accepted.push(message);
  }

  /** While Desk is in any open incident, the all-clear of its earlier ones keeps waiting. */
  async resolveAll(app, database) {
    const open = `SELECT id FROM incidents WHERE origin = 'declared' AND resolved_at IS NULL`;
    for (const id of database.prepare(open).pluck().all())
      await app.call(`POST /incidents/${id}/updates`, {
        message: `Update ${++this.posted}.`,
        status: 'resolved',
      });
    this.openId = undefined;
  }

  /**
   * Every update that is stored was mailed once, and every automatic incident was mailed and then ended once.
   * `removedId` is a target that is out of the config at times. No mail is owed about it then, since no page shows it.
   */
  audit(database, { removedId, ...world }) {
    const updates = database.prepare('SELECT incident_id AS id, message FROM incident_updates').all();
    const automatic = database.prepare(`SELECT id FROM incidents WHERE origin = 'automatic'`).pluck().all();
    const outagesOf = groupBy(outagesIn(database), ({ incident }) => incident);
    const stored = new Set(updates.map(({ message }) => message));
    const mails = firstCopies(this.mails);
    const threads = byIncident(mails);
    const faults = [
      ...this.accepted.filter((message) => !stored.has(message)).map((message) => `${message} is lost`),
      ...rewordingFaults(this.mails),
    ];
    for (const to of SUBSCRIBERS) {
      for (const { id, message } of updates) {
        const got = threads.get(`${to} ${id}`)?.filter(({ text }) => text.includes(message)) ?? [];
        if (got.length !== 1) faults.push(`${to} got "${message}" ${got.length} times`);
      }
      for (const id of automatic) {
        const thread = threads.get(`${to} ${id}`) ?? [];
        const outages = outagesOf.get(id) ?? [];
        const ends = thread.filter(isEnd);
        const mostEnds = mostEndsOf(outages, world) + unrepeatableMails(database, to, id);
        const isRight =
          thread.length === 0
            ? outages.every(({ target }) => target === removedId)
            : ends.at(-1) === thread.at(-1) && ends.length <= mostEnds;
        if (!isRight)
          faults.push(
            `${to} got of incident ${id}: ${thread.map(({ subject }) => subject).join(', ')}. The last was: ${thread.at(-1)?.text}`,
          );
        if (thread.some(({ content }, index) => content === thread[index - 1]?.content))
          faults.push(`${to} got the same mail about incident ${id} under two ids`);
      }
    }
    const counts = {
      'updates posted': updates.length,
      'automatic incidents': automatic.length,
      'mails to subscribers': mails.length,
      'repeats of those': this.mails.length - mails.length,
    };
    return { counts, faults };
  }
}

/** A contract that keeps emitting events, each in a block of its own, and the notices about them. */
export class Payments {
  blocks = [];
  notices = [];

  async start() {
    this.chain = await startChain();
    const { url, address } = this.chain;
    this.target = {
      name: 'Till',
      type: 'evm_events',
      public: false,
      url,
      address,
      event: PAID,
      confirmations: 0,
      from_block: 1,
    };
    return this;
  }

  async pay() {
    this.blocks.push(Number((await this.chain.pay(1)).blockNumber));
  }

  /** A summary of many stands for the blocks from its own on. */
  get told() {
    return firstCopies(this.notices)
      .flatMap(({ events }) => events)
      .flatMap(({ block, count }) => Array.from({ length: count }, (_, index) => block + index));
  }

  audit() {
    const times = groupBy(this.told, String);
    const faults = this.blocks
      .filter((block) => times.get(`${block}`)?.length !== 1)
      .map((block) => `The event in block ${block} was told ${times.get(`${block}`)?.length ?? 0} times`);
    return { counts: { 'contract events': this.blocks.length, 'of those, told': this.told.length }, faults };
  }
}
