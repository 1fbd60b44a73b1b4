// `npm run torture` runs this with 200 kills. KILLS and SEED set others.
import { execFileSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import { appendFileSync, copyFileSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as pause } from 'node:timers/promises';
import Database from 'better-sqlite3';
import { createTransport } from 'nodemailer';
import { describe, expect, onTestFinished, test } from 'vitest';
import { HOUR_MS } from '@/lib/base/core/duration';
import { audit, mirrorFaults, RelapseWindows } from '../../support/audit';
import { wrongClock, WrongTimes } from '../../support/clock';
import { ADMIN, launch, run, serveFile } from '../../support/command';
import { filesIn, tempFolder, until, withoutWaiting, writeConfig } from '../../support/files';
import { serveHttp } from '../../support/net';
import { failingMailServer, failingWebhook, READERS, STRANGER } from '../../support/receivers';
import { fake, Rig } from '../../support/rig';
import { smallDisk } from '../../support/small-disk';
import { SMTP_LOGIN } from '../../support/smtp';
import { Payments, Postings, SUBSCRIBERS } from '../../support/torture-parts';

const KILLS = Number(process.env.KILLS ?? 8);
const SEED = process.env.SEED ?? '1';
const MAX_LIFE_MS = 5000;
/** So that a run of hours shows a fault early. The database and the receivers' notes carry on after an audit. */
const KILLS_BETWEEN_AUDITS = 250;
/** Many kills leave a long queue of mail. */
const MAX_SETTLE_MS = 60_000 + Math.min(KILLS, KILLS_BETWEEN_AUDITS) * 1000;
const NAMES = Array.from({ length: 12 }, (_, index) => `T${index}`);
const [PAUSED, REMOVED] = NAMES.slice(-2);
const RECEIVERS = [...READERS, 'webhook'];
const DEFAULT_RELAPSE_WINDOW_MS = 5 * 60_000;

/** Each use has its own sequence, so that timing in one does not shift the others. */
function randomFor(use) {
  let drawn = 0;
  return () => createHash('sha256').update(`${SEED} ${use} ${drawn++}`).digest().readUInt32BE() / 2 ** 32;
}

class Torture {
  arrivals = [];
  postings = new Postings();
  failing = new Set();
  windows = new RelapseWindows();
  wrongTimes = new WrongTimes();
  counts = {
    kills: 0,
    'of those, with the default relapse window': 0,
    'of those, as a receiver had just accepted': 0,
    'config changes': 0,
    'receiver faults': 0,
    'storage faults': 0,
    'kills during those': 0,
    'stalled saves of the config': 0,
    'starts with the clock ten years ahead': 0,
    'starts on a bad config': 0,
    'most alerts waiting after the kills': 0,
    'most mails to subscribers waiting then': 0,
  };
  isCalm = false;
  /** While the system refuses every write, nothing can outlast a kill. */
  isSpared = false;
  isStorageFailing = false;
  isSaving = false;
  folder = tempFolder();
  disk = smallDisk(join(this.folder, 'data'), '256m');
  random = Object.fromEntries(['life', 'ambush', 'fault', 'world'].map((use) => [use, randomFor(use)]));

  async start() {
    const pick = (faults) => {
      const fault = this.isCalm ? undefined : faults[Math.floor(this.random.fault() * faults.length * 2.5)];
      if (fault) this.counts['receiver faults']++;
      return fault;
    };
    const ambush = async () => {
      if (this.isCalm || this.isSpared || this.app.child.killed || this.random.ambush() > 0.05) return;
      this.counts['of those, as a receiver had just accepted']++;
      await this.app.stop('SIGKILL');
    };
    this.web = await serveHttp(({ url }, response) =>
      response.writeHead(this.failing.has(url.slice(1)) ? 500 : 200).end(),
    );
    this.payments = await new Payments().start();
    const received = {
      alerts: this.arrivals,
      toSubscribers: this.postings.mails,
      notices: this.payments.notices,
    };
    this.smtp = await failingMailServer(received, pick, ambush);
    this.hook = await failingWebhook(received, pick, ambush);
    this.writeConfig();
    this.isSpared = true;
    this.app = await serveFile(this.file);
    await this.app.call('POST /subscribers/import', ['email', ...SUBSCRIBERS].join('\n'));
    await this.app.stop();
    return this;
  }

  get hasDefaultWindow() {
    return this.windows.at(Infinity) > 0;
  }

  /** Only while the service is stopped, so that the audit knows under which window each result was stored. */
  useDefaultWindow(isDefault) {
    if (isDefault === this.hasDefaultWindow) return;
    this.windows.set(isDefault ? DEFAULT_RELAPSE_WINDOW_MS : 0);
    this.writeConfig();
    // A start may run the last good config, on a bad one or on one that is still being saved.
    copyFileSync(this.file, join(this.folder, 'data/config.yaml.last-good'));
  }

  /** The last target comes and goes, and the one before it is paused and resumed. */
  writeConfig(removed = false, paused = false) {
    const targets = NAMES.map((name) => ({ name, type: 'http', url: `${this.web.url}/${name}` }));
    targets.at(-2).paused = paused;
    const config = {
      server: { listen: '127.0.0.1:0', admin: ADMIN, public_url: 'http://status.test' },
      subscribers: { enabled: true, mails_per_minute: 6000 },
      page: { description: `Change ${this.counts['config changes']}` },
      scheduler: { interval: '1s', down_after_failures: 1 },
      // With a window of 0, every outage is due its own two alerts.
      incidents: { join_window: '20s', ...(!this.hasDefaultWindow && { relapse_window: 0 }) },
      notifier: {
        down_threshold: '0s',
        group_interval: '0s',
        smtp: { ...this.smtp.settings, to: [...READERS, STRANGER] },
        channels: [{ name: 'hook', type: 'webhook', url: this.hook.url }],
      },
      publish: [{ type: 'directory', path: 'mirror', refresh: '1s' }],
      storage: { backup: { directory: 'backups', schedule: '*/2 * * * * *', keep: 3 } },
      targets: [
        { name: 'Desk', type: 'manual' },
        this.payments.target,
        ...targets.slice(0, removed ? -1 : undefined),
      ],
    };
    this.file = writeConfig(withoutWaiting(config), this.folder);
  }

  /** One turn of the world, five times a second. */
  async stir() {
    const { world } = this.random;
    const name = NAMES[Math.floor(world() * NAMES.length)];
    if (!this.failing.delete(name)) this.failing.add(name);
    if (world() < 0.1 && !this.isSaving) {
      this.counts['config changes']++;
      this.writeConfig(world() < 0.3, world() < 0.3);
    }
    if (world() < 0.2) await this.payments.pay();
    const url = /http:\S+/.exec(this.app.stdout)?.[0];
    // While storage fails, a post would wait for seconds.
    if (world() < 0.2 && url && !this.isStorageFailing) await this.postings.post(url);
    const away = [this.smtp, this.hook][Math.floor(world() * 30)];
    if (away) this.counts['receiver faults']++;
    await away?.stop();
    await pause(away ? 600 : 200);
    await away?.start();
  }

  /**
   * A lock, a full disk or a refusal of every write, for long enough that alerts leave during it. The first two last
   * until after the kill, and it resolves to the function that ends them.
   */
  async failStorage() {
    const { app, disk } = this;
    await until(() => app.stdout);
    const kind = ['lock', 'full', 'refusal'][this.counts['storage faults']++ % 3];
    const limit = (bytes) => execFileSync('prlimit', [`--pid=${app.child.pid}`, `--fsize=${bytes}:`]);
    const other =
      kind === 'lock' && new Database(join(this.folder, 'data/statuspage.db'), { timeout: 30_000 });
    this.isStorageFailing = kind !== 'full';
    this.isSpared = kind === 'refusal';
    if (other) other.exec('BEGIN EXCLUSIVE');
    else if (kind === 'full') disk.fill();
    else limit(0);
    await pause(6000);
    if (kind === 'refusal') {
      limit('unlimited');
      await until(() => app.stderr.includes('can be written again'));
      this.isSpared = this.isStorageFailing = false;
      return undefined;
    }
    this.counts['kills during those']++;
    return () => {
      if (other) other.close();
      else disk.free();
      this.isStorageFailing = false;
    };
  }

  /** An editor that writes the file in place, and stops for up to six seconds after the first target. */
  async stallSave() {
    await until(() => this.app.stdout || this.app.child.killed);
    this.counts['stalled saves of the config']++;
    this.isSaving = true;
    const text = readFileSync(this.file, 'utf8');
    const cut = text.indexOf('  - name: Till');
    writeFileSync(this.file, text.slice(0, cut));
    await pause(1500 + this.random.life() * 4500);
    appendFileSync(this.file, text.slice(cut));
    this.isSaving = false;
  }

  lossFaults(database) {
    const column = (query) => database.prepare(query).pluck().all();
    const later = Date.now() + HOUR_MS;
    return [
      ...column(
        `SELECT DISTINCT targets.id FROM outages JOIN targets ON key = target_key WHERE ended_by = 'removal'`,
      )
        .filter((id) => id !== REMOVED)
        .map((id) => `Half a config removed ${id}`),
      ...column(`SELECT id FROM outages WHERE ended_at > ${later}`).map(
        (id) => `The outage ${id} ends in the future`,
      ),
      ...column(`SELECT id FROM incidents WHERE started_at > ${later}`).map(
        (id) => `The incident ${id} begins in the future`,
      ),
    ];
  }

  backupFaults() {
    const isSound = (name) =>
      new Database(join(this.folder, 'backups', name), { readonly: true }).pragma('integrity_check', {
        simple: true,
      }) === 'ok';
    return Object.keys(filesIn(join(this.folder, 'backups')))
      .filter((name) => name.endsWith('.db') && !isSound(name))
      .map((name) => `The backup ${name} is damaged`);
  }

  async killUntil(kills) {
    this.isCalm = false;
    const stirring = (async () => {
      while (!this.isCalm) await this.stir();
    })();
    for (; this.counts.kills < kills; this.counts.kills++) {
      const hasStorageFault = this.counts.kills % 6 === 1;
      if ([0, 4].includes(this.counts.kills % 6)) this.useDefaultWindow((this.counts.kills + 2) % 12 < 6);
      if (this.hasDefaultWindow) this.counts['of those, with the default relapse window']++;
      if (this.counts.kills % 6 === 3) {
        this.counts['starts on a bad config']++;
        writeConfig('targets: [', this.folder);
      }
      // The audit cannot tell a relapse by times that have been put right, so this comes while the window is 0.
      const hasWrongClock = this.counts.kills % 12 === 5;
      if (hasWrongClock) this.counts['starts with the clock ten years ahead']++;
      this.isSpared = hasStorageFault;
      const options = hasWrongClock ? { env: wrongClock('+10y').env } : {};
      this.app = launch(['serve', '--fallback-config', '-c', this.file], options);
      const repair = hasStorageFault ? await this.failStorage() : undefined;
      if (this.counts.kills % 12 === 2) await this.stallSave();
      await Promise.race([pause(this.random.life() * MAX_LIFE_MS), this.app.exited]);
      const code = await this.app.stop('SIGKILL');
      repair?.();
      if (hasWrongClock) this.wrongTimes.note(join(this.folder, 'data/statuspage.db'));
      expect([code, this.app.stderr.match(/.*(The worker|Cannot use the database|set aside).*/g)]).toEqual([
        null,
        null,
      ]);
    }
    this.isCalm = true;
    await stirring;
  }

  /** With all receivers in order: one more outage of every target, its end, and time for the outbox to empty. */
  async settle(beforeLastOutage) {
    this.useDefaultWindow(false);
    this.writeConfig();
    const database = new Database(join(this.folder, 'data/statuspage.db'));
    const count = (rows) => database.prepare(`SELECT count(*) FROM ${rows}`).pluck().get();
    for (const [name, kind] of [
      ['most alerts waiting after the kills', 'alert'],
      ['most mails to subscribers waiting then', 'mailing'],
    ])
      this.counts[name] = Math.max(
        this.counts[name],
        count(`deliveries WHERE state = 'pending' AND kind = '${kind}'`),
      );
    // A recovery keeps the window that it had, so we let that time pass. A review that was never planned stays lost.
    const now = Date.now();
    database.exec(`
      UPDATE outages SET steady_at = ${now} WHERE steady_at > ${now};
      UPDATE reviews SET due_at = ${now} WHERE due_at > ${now}`);
    this.app = await serveFile(this.file, ['--fallback-config']);
    await this.postings.resolveAll(this.app, database);
    beforeLastOutage?.(database);
    await this.payments.pay();
    for (const failing of [NAMES, []]) {
      this.failing = new Set(failing);
      await until(() => count('outages WHERE ended_at IS NULL') === failing.length, MAX_SETTLE_MS);
    }
    // A refused mail waits for minutes, and we do not.
    const isSent = () => {
      database.exec(`UPDATE deliveries SET next_attempt_at = 0 WHERE state = 'pending' AND attempts > 0`);
      return count(`deliveries WHERE state = 'pending'`) === 0;
    };
    const reviewsAhead = 'reviews WHERE due_at IS NOT NULL';
    await until(() => isSent() && count(reviewsAhead) === 0, MAX_SETTLE_MS).catch(() => {
      const left = [`deliveries WHERE state = 'pending'`, reviewsAhead].map((rows) => ({
        rows,
        count: count(rows),
        first: database.prepare(`SELECT * FROM ${rows} LIMIT 5`).all(),
      }));
      throw new Error(`At ${Date.now()}, the queues had not emptied: ${JSON.stringify(left)}`);
    });
    await this.app.stop();
    // It writes only what the manifest says is out of date, so a file that a kill left wrong stays wrong.
    expect((await run(['publish', '-c', this.file])).code).toBe(0);
    database.close();
    return this.audit();
  }

  audit() {
    const database = new Database(join(this.folder, 'data/statuspage.db'));
    const world = { windows: this.windows, halted: [PAUSED, REMOVED] };
    const audits = [
      audit(database, RECEIVERS, this.wrongTimes.putRight(database, this.arrivals), world),
      this.postings.audit(database, { ...world, removedId: REMOVED }),
      this.payments.audit(),
      { faults: this.lossFaults(database) },
      { faults: mirrorFaults(database, filesIn(join(this.folder, 'mirror'))) },
    ];
    database.close();
    return {
      counts: Object.assign({}, this.counts, ...audits.map(({ counts }) => counts)),
      faults: [...audits.flatMap(({ faults }) => faults), ...this.backupFaults()],
    };
  }
}

test(
  `${KILLS} kills lose no history, alert, mail or event`,
  { timeout: 150_000 + KILLS * 2 * MAX_LIFE_MS },
  async () => {
    const torture = await new Torture().start();
    do {
      await torture.killUntil(Math.min(KILLS, torture.counts.kills + KILLS_BETWEEN_AUDITS));
      const { counts, faults } = await torture.settle();
      if (process.env.KILLS) console.table(counts);
      expect(faults).toEqual([]);
      expect(counts.outages).toBeGreaterThanOrEqual(NAMES.length);
      expect(counts['unsteady stretches']).toBeGreaterThan(0);
      expect(counts['alerts arrived']).toBe(counts['alerts due']);
    } while (torture.counts.kills < KILLS);
  },
);

describe('the audit', () => {
  test('finds an alert that was marked as sent before it was, and a file that the mirror lacks', async () => {
    const torture = await new Torture().start();
    await torture.killUntil(0);
    const { faults } = await torture.settle((database) =>
      database.exec(`
        CREATE TRIGGER sabotage AFTER INSERT ON deliveries
        WHEN (SELECT key LIKE 'down:%' AND facts ->> '$.about.id' = 'T3' FROM alerts WHERE id = new.alert_id)
        BEGIN UPDATE deliveries SET state = 'delivered' WHERE id = new.id AND recipient = '${READERS[0]}'; END`),
    );
    expect(faults).toEqual([
      'ops@shop.test: 0 of 1 DOWN alerts came for T3',
      'ops@shop.test: a RECOVERY for T3 came before its DOWN',
    ]);

    const mirror = join(torture.folder, 'mirror');
    const page = Object.keys(filesIn(mirror)).find((path) => /^incidents\/\d+\/index.html$/.test(path));
    for (const path of [page, 'feed.atom']) rmSync(join(mirror, path));
    expect(torture.audit().faults).toEqual([
      ...faults,
      `The mirror lacks ${page}`,
      'The mirror lacks feed.atom',
    ]);
    // An incident needs its page also if the manifest has forgotten it.
    rmSync(mirror, { recursive: true });
    expect(torture.audit().faults).toContain(`The mirror lacks ${page}`);
  });

  /** A rig whose alerts go to the torture's receivers, which here never fail. */
  async function calmRig() {
    const arrivals = [];
    const received = { alerts: arrivals, toSubscribers: [], notices: [] };
    const nothing = () => undefined;
    const smtp = await failingMailServer(received, nothing, nothing);
    const hook = await failingWebhook(received, nothing, nothing);
    const rig = new Rig({
      scheduler: { interval: '1m', down_after_failures: 1 },
      notifier: {
        down_threshold: '0s',
        smtp: { ...smtp.settings, to: READERS },
        channels: [{ name: 'hook', type: 'webhook', url: hook.url }],
      },
      targets: [fake('T0')],
    });
    const faults = (world = {}) => {
      const database = new Database(rig.path);
      onTestFinished(() => database.close());
      return audit(database, RECEIVERS, arrivals, world).faults;
    };
    return { rig, smtp, hook, arrivals, faults };
  }

  test.each(['subject', 'text', 'html'])('finds a repeated alert mail with another %s', async (part) => {
    const { smtp, faults } = await calmRig();
    const auth = { user: SMTP_LOGIN.username, pass: SMTP_LOGIN.password };
    const relay = createTransport({ host: '127.0.0.1', port: smtp.port, auth });
    const mail = {
      from: 'status@shop.test',
      to: READERS[0],
      messageId: '<1@shop.test>',
      subject: 'So',
      text: 'So',
      html: 'So',
    };
    await relay.sendMail(mail);
    await relay.sendMail(mail);
    expect(faults()).toEqual([]);
    await relay.sendMail({ ...mail, [part]: 'Otherwise' });
    expect(faults()).toEqual(['ops@shop.test: two different messages have the id <1@shop.test>']);
  });

  test('finds a repeated webhook with another link', async () => {
    const { hook, faults } = await calmRig();
    const post = (link) =>
      fetch(hook.url, {
        method: 'POST',
        headers: { 'webhook-id': 'msg_1' },
        body: JSON.stringify({ type: 'notice', data: { link, notice: 'config', targets: [] } }),
      });
    await post('/service/T0');
    await post('/service/T0');
    expect(faults()).toEqual([]);
    await post('/');
    expect(faults()).toEqual(['webhook: two different messages have the id msg_1']);
  });

  test('knows what is due for an unsteady target', async () => {
    const { rig, arrivals, faults } = await calmRig();
    const windows = new RelapseWindows();
    windows.set(DEFAULT_RELAPSE_WINDOW_MS, rig.now);
    rig.feed('T0', 'uxuxuxuxuuuuuuuxu');
    await rig.sender.deliver();
    expect(faults({ windows })).toEqual([]);
    // With a window of 0, the two outages that sent nothing would have been due their alerts.
    expect(faults()).toContain('webhook: 3 of 5 DOWN alerts came for T0');

    const unsteadyEnd = arrivals.findIndex(({ news: [first] }) => first.isUnsteady && !first.opens);
    arrivals.splice(unsteadyEnd, 1);
    expect(faults({ windows })).toEqual(['webhook: 2 of 3 RECOVERY alerts came for T0']);
  });
});
