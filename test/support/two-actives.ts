// Two instances that go on from one database, each with its own results, and alert the same receivers.
import { rmSync } from 'node:fs';
import Database from 'better-sqlite3';
import { unreplicatedIn } from '@/lib/data/store/unreplicated';
import { closeInherited, replaceRepeats } from '@/lib/domain/inheritance/open-problems';
import { Checkins } from '@/lib/threads/worker/checkins';
import { Inheritance } from '@/lib/threads/web/standby/inheritance';
import { InboundRig } from './inbound';
import { serveHttp } from './net';
import { wholeOf } from './smtp';

/** A pager, and a webhook that drops a message whose id it has seen, as an inbox does. */
export async function startReceivers() {
  const seen = { ids: new Set(), heard: [], openPages: new Set(), pages: 0, isAway: false };
  const { url } = await serveHttp(async (request, response) => {
    const body = JSON.parse(await wholeOf(request));
    const id = request.headers['webhook-id'];
    if (seen.isAway) return response.writeHead(503).end();
    if (body.event_action === 'resolve') seen.openPages.delete(body.dedup_key);
    else if (body.event_action && !seen.openPages.has(body.dedup_key)) {
      seen.openPages.add(body.dedup_key);
      seen.pages++;
    } else if (!body.event_action && !seen.ids.has(id)) {
      seen.ids.add(id);
      seen.heard.push({ subject: body.data.subject.replace('[Status] ', ''), ...body.data.targets[0] });
    }
    response.writeHead(202).end();
  });
  const channels = [
    { name: 'hook', type: 'webhook', url },
    { name: 'pager', type: 'pagerduty', routing_key: 'k'.repeat(32), url },
  ];
  return Object.assign(seen, { channels, subjects: () => seen.heard.map(({ subject }) => subject) });
}

export class ActiveRig extends InboundRig {
  open() {
    this.checkins = undefined;
    super.open();
  }

  configure(changes) {
    super.configure(changes);
    this.sender.context.beforeGrouping = replaceRepeats;
    this.checkins ??= new Checkins(this.store, this.recorder, this.now);
    this.checkins.configure(this.watched, this.config);
  }

  /** An instance that has restored this one's database as it is now. */
  successor() {
    const next = new ActiveRig([], this.written);
    next.close();
    for (const suffix of ['', '-wal', '-shm']) rmSync(next.path + suffix, { force: true });
    const database = new Database(this.path);
    database.prepare('VACUUM INTO ?').run(next.path);
    database.close();
    next.now = next.restoredAt = this.now;
    next.open();
    return next;
  }

  feed(...args) {
    this.beganAt ??= this.now;
    return super.feed(...args);
  }

  /** One tick of the worker, and of the web thread. */
  async work() {
    this.beganAt ??= this.now;
    this.checkins.evaluate(() => this.now);
    await this.run('0s');
    await this.inheritance?.storeIn(this.store);
    const watched = new Map(this.watched.map(({ key, target }) => [key, target]));
    closeInherited({ store: this.store, config: this.config, now: this.now }, watched);
    await this.sender.deliver();
  }

  /** As `feed`, with a tick after each result. */
  async see(id, letters) {
    for (const letter of letters) {
      this.feed(id, letter);
      await this.work();
    }
  }

  /** What this instance would give its standbys now, or with `isShared: false` its successor. */
  unreplicated(since, { isShared = true } = {}) {
    const origin = { term: 1, since, readAt: this.now, isShared };
    return JSON.parse(JSON.stringify(this.store.inspect((database) => unreplicatedIn(database, origin))));
  }

  inheritFrom(former) {
    this.now = Math.max(this.now, former.now);
    return this.inherit(former.unreplicated(this.restoredAt, { isShared: false }));
  }

  async inherit(...terms) {
    this.beganAt ??= this.now;
    this.inheritance ??= new Inheritance({
      log: this.log,
      lease: () => ({ starts: [{ term: 2, at: this.beganAt }] }),
      config: () => this.config,
      now: () => this.now,
    });
    this.inheritance.add({ from: 'the former', terms, acknowledge: () => undefined });
    await this.inheritance.storeIn(this.store);
    this.configure({});
    await this.work();
  }
}
