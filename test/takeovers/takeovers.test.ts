// Three instances, MinIO and Litestream under seeded faults, each in the middle of an outage and of a mailing.
// docs/performance.md has the method. FAULTS, SEED, DATABASE_MB, TAKEOVER_AFTER (in seconds) and ONLY (a part of a name) change the run.
import http from 'node:http';
import { setTimeout as pause } from 'node:timers/promises';
import fc from 'fast-check';
import { expect, onTestFailed, test } from 'vitest';
import { seed } from '@/bench/history';
import { groupBy } from '@/lib/base/core/lists';
import { instanceOf, settled, standbyIn } from '../interop/instances';
import { startMinio } from '../interop/object-store';
import { wrongClock } from '../support/clock';
import { AS_ADMIN } from '../support/command';
import { until } from '../support/files';
import { listen } from '../support/net';
import { startSmtp } from '../support/smtp';
import { FAULTS } from './faults';
import { makeNetwork, OWN_ADDRESS } from './network';
import { change, visit } from './traffic';

const { FAULTS: count = 10, SEED = 1, DATABASE_MB = 5, TAKEOVER_AFTER = 5, ONLY = '' } = process.env;
const TAKEOVER_MS = 1000 * Number(TAKEOVER_AFTER);
const READERS = 20;
/** A week of results for this many targets takes a megabyte. */
const TARGETS_PER_MB = 20;

/** Every kind comes once before any comes again. */
function seededFaults() {
  const kinds = Object.keys(FAULTS).filter((name) => name.includes(ONLY));
  const order = fc.shuffledSubarray(kinds, { minLength: kinds.length });
  const names = fc.sample(order, { seed: Number(SEED), numRuns: Number(count) }).flat();
  const mailsBefore = fc.sample(fc.integer({ min: 1, max: READERS / 2 }), {
    seed: Number(SEED),
    numRuns: Number(count),
    unbiased: true,
  });
  return mailsBefore.map((mails, index) => ({ name: names[index], mailsBefore: mails }));
}

/** `Early` fails before each fault, and `Late` with it. */
async function serveTargets() {
  const site = { failing: new Set(), checkedAt: {} };
  const server = http.createServer(({ url, socket }, response) => {
    site.checkedAt[socket.remoteAddress] ??= performance.now();
    response.writeHead(site.failing.has(url.slice(1)) ? 500 : 200).end();
  });
  const { addr } = await listen(server, { host: OWN_ADDRESS });
  return Object.assign(site, {
    targets: ['Early', 'Late'].map((name) => ({ name, type: 'http', url: `http://${addr}/${name}` })),
  });
}

async function startAll() {
  const machines = makeNetwork(3);
  const [minio, smtp, site] = [
    await startMinio(OWN_ADDRESS),
    await startSmtp({ host: OWN_ADDRESS }),
    await serveTargets(),
  ];
  smtp.beforeAnswer = async () => smtp.mails.forEach((mail) => (mail.at ??= performance.now()));
  const config = {
    server: { public_url: 'https://status.test' },
    standby: standbyIn(minio, { takeover_after: `${TAKEOVER_AFTER}s` }),
    notifier: { down_threshold: '0s', smtp: { ...smtp.settings, tls: 'none' } },
    incidents: { relapse_window: 0 },
    subscribers: { enabled: true, automatic: false, mails_per_minute: 600 },
    editable: 'data/edited.yaml',
    targets: [...site.targets, { name: 'Shop', type: 'manual' }],
  };
  const instances = [];
  for (const machine of machines) {
    const clock = wrongClock('+0');
    const instance = await instanceOf(config, {
      host: machine.address,
      through: machine.through,
      env: clock.env,
      command: [process.execPath, 'bin/statuspage.cjs'],
    });
    instances.push(Object.assign(instance, { machine, clock, interruptions: 0 }));
  }
  const former = Array.from({ length: TARGETS_PER_MB * Number(DATABASE_MB) }, (_, index) => ({
    name: `Former ${index}`,
    type: 'manual',
    public: false,
  }));
  instances[0].write({ targets: former, scheduler: {} });
  seed(instances[0].file, 7);
  instances[0].write();
  for (const instance of instances) await instance.start();
  const addresses = Array.from({ length: READERS }, (_, index) => `r${index}@home.test`);
  await instances[0].call('POST /subscribers/import', ['email', ...addresses].join('\n'));
  return { instances, minio, smtp, site };
}

/** Plays one fault, checks what must hold, and returns its figures. */
async function play({ name, mailsBefore }, number, group, visitors, seenIds) {
  const { instances, smtp, site } = group;
  const { outcome, isApart, begin } = FAULTS[name];
  const active = await settled(instances);
  const firstMail = smtp.mails.length;
  const mails = (words) =>
    smtp.mails
      .slice(firstMail)
      .filter(({ subject, messageId }) => subject.includes(words) && !seenIds.has(messageId));
  const idsOf = (words) => new Set(mails(words).map(({ messageId }) => messageId));
  const title = `Fault ${number}.`;
  const mailing = `Investigating: ${title}`;

  site.failing.add('Early');
  await until(() => mails('DOWN: Early').length > 0);
  const posted = await active.call('POST /incidents', {
    title,
    message: 'So.',
    targets: { Shop: 'degraded' },
    separate: true,
  });
  expect(posted.status).toBe(201);
  const changes = change(instances, posted.body.id, number * 1000);
  await until(() => mails(mailing).length >= mailsBefore);

  const beganAt = performance.now();
  site.failing.add('Late');
  site.checkedAt = {};
  const staleBefore = visitors.stale;
  const end = await begin(active, group);
  const isOther = (address) => address !== active.host;
  // The old instance may send that DOWN itself. If the next one cannot learn of that, it must send its own.
  const lateDown = () => mails('DOWN: Late').find(({ remoteAddress }) => !isApart || isOther(remoteAddress));
  const otherCheckedAt = () => Object.entries(site.checkedAt).find(([address]) => isOther(address))?.[1];
  await until(() => lateDown() && (outcome === 'stays' || otherCheckedAt()), TAKEOVER_MS + 90_000);
  if (outcome === 'stays') await pause(Math.max(0, beganAt + 2.5 * TAKEOVER_MS - performance.now()));
  if (outcome === 'takeover') await until(() => mails('has taken over').length > 0);
  await end();
  await changes.stop();
  const next = await settled(instances);
  expect(next === active, 'whether the same instance is active').toBe(outcome === 'stays');
  await expect.poll(next.statuses).toMatchObject({ Early: 'down', Late: 'down' });
  await until(() => new Set(mails(mailing).map(({ recipients }) => recipients[0])).size === READERS);
  const greenMs = Math.max(0, visitors.upAt.Late - beganAt);

  // No confirmed change is lost.
  const { updates } = await next.json(`/api/v1/incidents/${posted.body.id}`, AS_ADMIN);
  expect(updates.map(({ message }) => message)).toEqual(expect.arrayContaining(changes.updates));
  const added = (await next.json('/api/v1/status', AS_ADMIN)).targets.filter((target) =>
    target.name.startsWith('Added'),
  );
  expect(added.map((target) => target.name)).toEqual(expect.arrayContaining(changes.edits));
  if (outcome === 'hand-over') expect(changes.refused).toBe(0);
  if (name === 'stop the bucket') expect(visitors.stale).toBe(staleBefore);
  for (const { id } of added) expect((await next.call(`DELETE /targets/${id}`)).status).toBe(200);
  await next.call(`POST /incidents/${posted.body.id}/updates`, {
    status: 'resolved',
    message: 'Over.',
    notify: false,
  });

  // No alert is lost, and the outage that was announced before the fault is announced under one id.
  site.failing.clear();
  // The two recoveries may share a mail.
  const recoveriesOf = (target) =>
    new Set(mails('RECOVERY').flatMap(({ text, messageId }) => (text.includes(target) ? messageId : [])))
      .size;
  const closedIds = () => mails('RECOVERY').flatMap(({ references = [] }) => references);
  await expect.poll(closedIds).toEqual(expect.arrayContaining([...idsOf('DOWN')]));
  // Only two instances that cannot reach each other may each announce it.
  const mayAnnounce = isApart
    ? new Set(mails('DOWN: Late').map(({ remoteAddress }) => remoteAddress)).size
    : 1;
  expect({
    early: idsOf('DOWN: Early').size,
    late: idsOf('DOWN: Late').size,
    recoveries: [recoveriesOf('Early'), recoveriesOf('Late') <= mayAnnounce],
    takeovers: idsOf('has taken over').size,
    behind: name === 'stop the bucket' ? idsOf('The replica of').size : 1,
  }).toEqual({
    early: 1,
    late: mayAnnounce,
    recoveries: [1, true],
    takeovers: Number(outcome === 'takeover'),
    behind: 1,
  });

  // Each customer gets one mail. Its copies are alike, and the old leader sends no new one after the next has begun.
  const byReader = [...groupBy(mails(mailing), ({ recipients }) => recipients[0]).values()];
  for (const copies of byReader)
    expect(new Set(copies.map(({ messageId, text }) => messageId + text)).size).toBe(1);
  const senders = byReader.map(([{ remoteAddress }]) => remoteAddress);
  const switchedAt = senders.findIndex(isOther);
  expect(switchedAt < 0 ? [] : senders.slice(switchedAt).filter((sender) => sender !== next.host)).toEqual(
    [],
  );
  expect(visitors.failures).toEqual([]);

  const figures = {
    name,
    checksMs: outcome === 'stays' ? 0 : otherCheckedAt() - beganAt,
    alertMs: lateDown().at - beganAt,
    greenMs,
    stale: visitors.stale - staleBefore,
    confirmed: changes.updates.length + changes.edits.length,
    refused: changes.refused,
    repeatedMails: mails(mailing).length - READERS,
    repeatedAlerts: mails('DOWN').length - idsOf('DOWN').size,
    doubleDowns: idsOf('DOWN: Late').size - 1,
  };
  for (const { messageId } of smtp.mails) seenIds.add(messageId);
  return figures;
}

function summarise(played) {
  const rows = [...groupBy(played, ({ name }) => name)].map(([name, all]) => {
    const seconds = (key) => {
      const sorted = all.map((each) => each[key] / 1000).sort((a, b) => a - b);
      return `${sorted[Math.floor(sorted.length / 2)].toFixed(1)}, at most ${sorted.at(-1).toFixed(1)}`;
    };
    const sums = ['stale', 'confirmed', 'refused', 'repeatedMails', 'repeatedAlerts', 'doubleDowns'].map(
      (key) => [key, all.reduce((sum, each) => sum + each[key], 0)],
    );
    const times = { checks: seconds('checksMs'), alert: seconds('alertMs'), green: seconds('greenMs') };
    return [name, { faults: all.length, ...times, ...Object.fromEntries(sums) }];
  });
  console.table(Object.fromEntries(rows));
}

test('nothing is lost, and the page is answered, through every fault', { timeout: 0 }, async () => {
  const group = await startAll();
  const { instances, smtp } = group;
  const played = [];
  const faults = seededFaults();
  onTestFailed(() => {
    console.log(`Fault ${played.length + 1} failed: ${faults[played.length]?.name}`);
    for (const { host, log } of instances)
      console.log(`${host}:\n${log().split('\n').slice(-30).join('\n')}`);
    console.log(
      smtp.mails
        .slice(-45)
        .map(({ remoteAddress, subject, messageId }) => `${remoteAddress} ${subject} ${messageId}`)
        .join('\n'),
    );
    summarise(played);
  });
  const active = await settled(instances);
  const size = /^statuspage_database_size_bytes (\d+)/m.exec(
    await (await active.get('/metrics', AS_ADMIN)).text(),
  )[1];
  console.log(`The database has ${(size / 1e6).toFixed(0)} MB.`);
  const visitors = visit(instances);
  const seenIds = new Set();
  for (const fault of faults) {
    played.push(await play(fault, played.length + 1, group, visitors, seenIds));
    console.log(
      `${played.length}. ${fault.name}: the DOWN came after ${(played.at(-1).alertMs / 1000).toFixed(1)} s`,
    );
  }
  await visitors.stop();
  summarise(played);
  console.log(
    `Visitors got ${visitors.answers} answers, of which ${visitors.stale} were marked as stale. The longest wait was ${Math.round(visitors.longestWaitMs)} ms.`,
  );
  expect(visitors.failures).toEqual([]);
});
