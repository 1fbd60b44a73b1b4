import { join } from 'node:path';
import { parseDuration } from '@/lib/base/core/duration';
import { loadConfig } from '@/lib/data/config/load';
import { claimDatabase } from '@/lib/data/store/prepare';
import { Store } from '@/lib/data/store/store';
import { Jobs } from '@/lib/domain/admin/jobs';
import { AdminService } from '@/lib/domain/admin/service';
import { Site } from '@/lib/domain/views/site';
import { perform } from '@/lib/threads/job/perform';
import { Recorder } from '@/lib/threads/worker/recorder';
import { validityOf } from '@/lib/threads/worker/scheduler';
import { Sender } from '@/lib/threads/worker/sender';
import { atEnd } from './cleanup';
import { tempFolder, withoutWaiting, writeConfig } from './files';
import { readApi, runHandler } from './routes';
import { inWords } from './words';

export function memoryLog() {
  const lines = [];
  const write = (level) => (_, message) => void lines.push(`${level}: ${message}`);
  return { lines, debug: () => undefined, info: write('info'), warn: write('warn'), error: write('error') };
}

/** A target that the rig never connects to. */
export function fake(name, more = {}) {
  return { name, type: 'tcp', addr: `${name.toLowerCase().replace(/\W/g, '')}.test:1`, ...more };
}

/** A channel that nothing is posted to. */
export const hook = (name, more = {}) => ({ name, type: 'webhook', url: `http://${name}.test/`, ...more });

const STATUS_LETTERS = { u: 'up', d: 'degraded', p: 'partial', x: 'down', '?': 'unknown' };

/** The real store, recorder, sender and read models, with the clock and the results in the test's hands. */
export class Rig {
  folder = tempFolder();
  path = join(this.folder, 'data/statuspage.db');
  log = memoryLog();
  sendTimeoutMs = undefined;
  isHealthy = true;
  /** The mail queue's clock stands still, so each of these is the time from the start of a mailing to one mail. */
  waits = [];
  timer = { now: () => 0, sleep: async (ms) => void this.waits.push(ms) };

  constructor(config, start = '2026-03-10T12:00:00Z') {
    this.now = new Date(start).getTime();
    this.written = config;
    this.open();
    atEnd(() => this.close());
  }

  open() {
    this.release = claimDatabase(this.path);
    this.store = new Store(this.path);
    this.store.resumeStandIn();
    this.recorder = new Recorder(this.store, this.log);
    this.sender = undefined;
    this.configure(this.written);
  }

  close() {
    this.store.close();
    this.release();
  }

  restart() {
    this.close();
    this.open();
  }

  configure(changes) {
    this.written = { ...this.written, ...changes };
    this.file = writeConfig(withoutWaiting(this.written), this.folder);
    const config = (this.config = loadConfig(this.file, { environment: {} }));
    const now = () => this.now;
    this.watched = this.recorder.configure(config, this.now);
    this.sender ??= new Sender(this.store, config, this.log, {
      now,
      timeoutMs: this.sendTimeoutMs,
      timer: this.timer,
    });
    this.sender.configure(config);
    this.site = new Site({
      store: this.store,
      config,
      worker: { stats: () => ({ healthy: this.isHealthy, lagMs: 0, checks: 0 }) },
      buildId: 'test',
      now,
    });
    const worker = { post: ({ what }) => (what === 'targets' ? this.configure({}) : this.syncMaintenance()) };
    this.adminService = new AdminService({
      site: this.site,
      store: this.store,
      worker,
      source: { error: null },
      jobs: new Jobs((request) => perform(this.store, request)),
      log: this.log,
      now,
    });
    this.syncMaintenance();
  }

  syncMaintenance() {
    return this.recorder.syncMaintenance(this.now);
  }

  /** A write route of the API, such as `POST /incidents`. A refusal gives its status and message. */
  async call(line, body = undefined, person = 'the test') {
    const [method, path, search] = line.split(/[ ?]/);
    try {
      const request = { readBody: async () => Buffer.from(JSON.stringify(body ?? {})) };
      const actor = {
        credential: person,
        identity: { id: person, name: person },
        role: 'admin',
        address: 'here',
      };
      const { variants } = await this.handle(method, `/api/v1${path}`, search, { request, actor });
      return variants.identity.body.length > 0 ? JSON.parse(variants.identity.body) : undefined;
    } catch (error) {
      if (!error.httpStatus) throw error;
      return `${error.httpStatus} ${error.message}`;
    }
  }

  /** The time so far from now, as the API takes it. */
  in(length) {
    return new Date(
      this.now + (length.startsWith('-') ? -1 : 1) * parseDuration(length.replace('-', '')),
    ).toISOString();
  }

  status(id) {
    return this.api('target', id, '', 'admin').status;
  }

  /** Today's minutes in each state. */
  minutes(id) {
    const day = this.api('days', id, 'days=1', 'admin').days[0];
    const states = ['up', 'degraded', 'partial', 'down', 'maintenance'];
    return Object.fromEntries(
      states.map((state) => [state, day[`${state}_seconds`] / 60]).filter(([, minutes]) => minutes),
    );
  }

  handle(method, path, search, more) {
    return runHandler(method, path, search, { site: this.site, adminService: this.adminService, ...more });
  }

  async document(path) {
    return String((await this.handle('GET', path)).body);
  }

  wait(length) {
    this.now += parseDuration(length);
  }

  /** What the worker does each second, beside sending. */
  tick() {
    this.recorder.tick(this.now);
  }

  /** One result for each letter (u up, d degraded, p partial, x down, ? unknown), each followed by `step`. */
  feed(ids, letters, step = '1m', more = {}) {
    const targetResults = [];
    for (const letter of letters) {
      for (const id of [ids].flat()) {
        const { key, target } = this.watched.find((each) => each.target.id === id);
        const [at, status] = [this.now, STATUS_LETTERS[letter]];
        const validity = validityOf(target, at);
        const reason = status === 'up' ? null : 'It refused.';
        targetResults.push({
          key,
          target,
          result: { at, status, latencyMs: 20, reason, detail: null, ...validity, ...more },
        });
      }
      this.wait(step);
    }
    const recorded = this.recorder.record(targetResults);
    this.tick();
    return recorded;
  }

  api(route, id = undefined, query = '', audience = 'public') {
    return readApi(this.site, route, id, query, audience);
  }

  today(id) {
    return this.api('days', id, 'days=1').days[0];
  }

  home() {
    return this.page((pages) => pages.home());
  }

  /** A page's view, in English. */
  page(build) {
    return inWords(this.site.pages(build));
  }

  /** What is waiting in the outbox, as `kind name`. */
  due(channel = null) {
    const pending = this.store.outbox.pending().filter((each) => !channel || each.channel === channel);
    const alerts = new Map(pending.map(({ alertId, facts }) => [alertId, facts]));
    return [...alerts.values()].map(({ event, about }) => `${event.by ?? event.kind} ${about.name}`);
  }
}
