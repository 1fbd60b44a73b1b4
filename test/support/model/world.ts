// The product on a rig, beside the oracle that watches it.
import { once } from 'node:events';
import { createServer } from 'node:http';
import { text } from 'node:stream/consumers';
import { vi } from 'vitest';
import { Rig } from '../rig';
import { readApi } from '../routes';
import { checkMailAgainstPage, checkMailAgainstWindows } from './agreement';
import { Audiences } from './audiences';
import { Dice } from './dice';
import { throughDraft } from './drafting';
import { demand, HEARING } from './fault';
import { readMail } from './mail-text';
import { Post } from './post';
import { Reader } from './reader';
import { DAY, MINUTE, Setup } from './setup';
import { Truth } from './truth';
import { Visitor } from './visitor';
import { WebhookReader } from './webhook-reader';

export class World {
  firstDay = '2026-02-01';
  readers = new Map();
  /** What has happened, for the report of a fault. */
  story = [];
  /** The words that must be on a page at the next look, as `[page, word]`. */
  expected = [];
  /** The text of each mail by its reader and id, since an inbox shows only the first copy. */
  copies = new Map();
  /** By address, the link in the last mail that asked to confirm. */
  links = new Map();

  /** `seen` collects what the month has covered. */
  constructor(seed, { hasDefaultTimers, hasApproval, seen }) {
    this.seed = seed;
    this.seen = seen;
    this.dice = new Dice(seed);
    this.setup = new Setup({ hasDefaultTimers, hasApproval });
    this.audiences = new Audiences(this.setup);
    this.rig = new Rig(this.setup.written(), `${this.firstDay}T00:00:00Z`);
    this.visitor = new Visitor(this.rig);
    const { notifier, incidents } = this.rig.config;
    this.truth = new Truth(this.setup, {
      thresholdMs: notifier.down_threshold_ms,
      degradedMs: notifier.degraded_threshold_ms,
      groupMs: notifier.group_interval_ms,
      relapseMs: incidents.relapse_window_ms,
    });
    // The product would take an error for one of the mail server, so it is kept until the delivery is over.
    this.post = new Post(
      () => this.now,
      (message) => this.keepFault(() => this.receive(message)),
    );
    // Retries wait for a random time.
    vi.spyOn(Math, 'random').mockReturnValue(0.5);
    const page = this.setup.pages[0];
    this.readers.set('channel', new Reader(this, { name: 'channel', page, follows: null, isChannel: true }));
  }

  /** Starts the receiver of subscribers' own webhooks. */
  async listen() {
    this.receiver = createServer(async (request, response) => {
      const body = await text(request);
      this.keepFault(() => this.receiveBody(request.url.slice(1), body));
      response.end();
    });
    await once(this.receiver.listen(0, '127.0.0.1'), 'listening');
  }

  close() {
    this.receiver?.close();
    this.rig.close();
  }

  keepFault(work) {
    try {
      work();
    } catch (fault) {
      this.fault ??= fault;
    }
  }

  get now() {
    return this.rig.now;
  }

  tell(line) {
    this.story.push(`${new Date(this.now).toISOString().slice(8, 16)} ${line}`);
  }

  reload() {
    this.rig.configure(this.setup.written());
  }

  /** A write route of the API, with the effect of publishing at once. Undefined if it is refused. */
  call(line, body = undefined) {
    return throughDraft(this, line, body);
  }

  /** One request. Undefined if it is refused. */
  async request(line, body = undefined, person = 'Ann') {
    const answer = (await this.rig.call(line, body, person)) ?? {};
    const isRefused = typeof answer === 'string';
    this.tell(`${line} ${JSON.stringify(body ?? {})} -> ${isRefused ? answer : (answer.id ?? '')}`);
    return isRefused ? undefined : answer;
  }

  servicesOf({ all_targets }) {
    return this.setup.withIds(Object.keys(all_targets));
  }

  expectOn(pages, word) {
    for (const page of pages) this.expected.push([page, word]);
  }

  /** Reads what the console lists, which is where the operator learns how outages and updates are grouped. */
  readLists({ withWindows = true } = {}) {
    const list = (name) => this.rig.api(name, undefined, 'limit=100', 'admin')[name];
    // The list leaves out a removed service, which still belongs to the incident if it is added again.
    const removedFrom = ({ id }) => {
      const { services = [], removedServices = [] } =
        this.truth.incidents.find((each) => each.id === id) ?? {};
      return [...services, ...removedServices].filter(({ isListed }) => !isListed);
    };
    const incidents = list('incidents').map((each) => ({
      ...each,
      services: this.servicesOf(each),
      removedServices: removedFrom(each),
    }));
    const windows = (withWindows ? list('maintenance') : this.truth.windows).map((each) => ({
      ...each,
      services: this.setup.withIds(each.targets),
      from: Date.parse(each.starts_at),
      to: Date.parse(each.ends_at),
    }));
    this.truth.follow({ incidents, windows });
    this.audiences.follow({ incidents, windows });
  }

  /** One result for each service, and all that is due by then. Afterwards `minutes` pass. */
  async step(minutes = 1) {
    const { rig, setup, truth, now } = this;
    const checked = setup.listed.filter((service) => !truth.of(service).isPaused);
    const results = checked.map((service) => truth.of(service).next(now));
    if (truth.hasWindowTurned(this.steppedAt ?? 0, now) || now - this.steppedAt > DAY) rig.syncMaintenance();
    for (const result of new Set(results)) {
      const ids = checked.filter((_, index) => results[index] === result).map(({ id }) => id);
      rig.feed(ids, result, '0s');
    }
    const summary = checked.map(({ stem }, index) => `${stem}:${results[index]}`).join(' ');
    if (summary !== this.summary) this.tell((this.summary = summary));
    await this.deliver();

    const elapsedMs = Math.min(now - (this.steppedAt ?? now), 5 * MINUTE);
    this.steppedAt = now;
    for (const reader of this.readers.values())
      reader.checkBeliefs(now, now < this.post.lateUntil && !reader.isChannel ? 0 : elapsedMs);
    rig.now += minutes * MINUTE;
  }

  async deliver() {
    this.rig.tick();
    await this.rig.sender.deliver();
    if (this.fault) throw this.fault;
  }

  receive(message) {
    const { to, id, thread, text } = message;
    const mail = { ...readMail(message), thread };
    if (!mail.label) return void this.links.set(to, /https:\S+/.exec(text)[0]);
    const reader = this.readers.get(to);
    const first = this.copies.get(`${to} ${id}`);
    this.copies.set(`${to} ${id}`, mail.summary);
    this.tell(`  ${first ? 'again ' : ''}to ${to}: ${mail.summary} #${mail.incident ?? ''}`);
    this.seen.add(first ? 'a repeated mail' : mail.label);
    this.seen.add(`a message by ${reader.kind ?? 'channel'}`);
    this.audiences.checkMail(reader, mail);
    if (first) return demand(first === mail.summary, HEARING, () => `A repeat to ${to} has other words.`);

    reader.hear(mail, this.now);
    const site = this.rig.site.of(reader.page.id);
    if (mail.incident) {
      const incident = readApi(site, 'incident', mail.incident);
      checkMailAgainstPage(reader, mail, incident.error ? undefined : incident);
    } else if (mail.isWindow)
      checkMailAgainstWindows(reader, mail, readApi(site, 'maintenance', undefined, 'limit=100').maintenance);
  }

  receiveBody(name, body) {
    const reader = this.readers.get(name);
    const mail = reader.read(body);
    this.tell(`  to ${name}: ${mail.summary}`);
    this.seen.add('a message by webhook');
    this.audiences.checkMail(reader, mail);
    reader.hear(mail, this.now);
  }

  /** Signs up and confirms as a visitor does, with the page's login. With `incident`, they follow only that. */
  async subscribe(page, follows, { kind = 'email', incident = undefined } = {}) {
    const name = `${page.id}-${this.readers.size}`;
    const login = this.setup.loginTo(page);
    const url = `http://127.0.0.1:${this.receiver.address().port}/${name}`;
    const fields = Object.entries({ email: `${name}@home.test`, kind, url, incident: incident ?? '' });
    await this.visitor.post(`https://${page.id}.test/subscribe`, login, [
      ...fields,
      ...(follows ?? []).map(({ id }) => ['services', id]),
    ]);
    await this.deliver();
    const Kind = kind === 'webhook' ? WebhookReader : Reader;
    const reader = new Kind(this, { name, page, follows, followsOneIncident: incident !== undefined });
    this.readers.set(name, Object.assign(reader, { kind }));
    await this.visitor.post(this.links.get(name), login);
    this.tell(`${name} follows ${incident ?? follows?.map(({ stem }) => stem) ?? 'all'} by ${kind}`);
  }

  /** Changes the choice of services on the page that every message links to. */
  async rechoose(reader, follows) {
    const { name, page } = reader;
    const [{ token }] = this.rig.store.subscribers.list(`${name}@`, 1);
    const fields = (follows ?? []).map(({ id }) => ['services', id]);
    await this.visitor.post(
      `https://${page.id}.test/subscription/${token}`,
      this.setup.loginTo(page),
      fields,
    );
    reader.choose(follows);
    this.tell(`${name} now follows ${follows?.map(({ stem }) => stem) ?? 'all'}`);
  }
}
