import { copyFileSync, cpSync, existsSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test, vi } from 'vitest';
import { parse } from 'yaml';
import { restore } from '@/lib/data/store/copies';
import { claimDatabase } from '@/lib/data/store/prepare';
import { MailPool } from '@/lib/io/mail/smtp-pool';
import { ROOT } from '../../support/command';
import { tempFolder } from '../../support/files';
import { fake, Rig } from '../../support/rig';
import { everyRow } from '../../support/sources';

function opened(format) {
  const fixture = join(ROOT, `test/fixtures/format-${format}`);
  const config = parse(readFileSync(`${fixture}.yaml`, 'utf8'));
  const rig = new Rig(config, '2026-03-10T12:00:00Z');
  rig.close();
  copyFileSync(`${fixture}.db`, rig.path);
  rig.open();
  return rig;
}

test('a database of format 1 opens with the same figures, and its outages and alerts go on', () => {
  const rig = opened(1);
  expect(rig.api('status', undefined, '', 'admin').targets).toMatchObject([
    { id: 'Shop', status: 'up', uptime: { '24h': 100, '90d': 95.78 } },
    { id: 'Search', status: 'down', uptime: { '24h': 87.5, '90d': 97 }, reason: 'It refused.' },
    { id: 'Hidden', status: 'up', uptime: { '90d': 97 } },
  ]);
  const hours = ({ up_seconds, degraded_seconds, down_seconds }) =>
    [up_seconds, degraded_seconds, down_seconds].map((each) => each / 3600);
  expect(rig.api('days', 'Shop', 'days=5').days.map(hours)).toEqual([
    [15, 0, 0],
    [20, 0, 4],
    [17, 2, 0],
    [24, 0, 0],
    [13, 0, 0],
  ]);
  expect(rig.api('incidents').incidents).toMatchObject([
    { title: 'Search outage', started_at: '2026-03-10T09:00:00.000Z', resolved_at: null },
    { title: 'Shop outage', started_at: '2026-03-07T04:00:00.000Z', resolved_at: '2026-03-07T08:00:00.000Z' },
  ]);
  expect([
    rig.api('results', 'Shop').results.length,
    rig.api('latency', 'Shop', 'range=7d').points.length,
  ]).toEqual([100, 91]);

  rig.feed('Search', 'xu');
  expect(rig.due()).toEqual(['down Hidden', 'recovery Hidden', 'recovery Search']);
  rig.configure({ targets: [fake('Gone')] });
  expect(rig.api('target', 'Gone').uptime['7d']).toBe(100);
});

test('a database of format 2 opens with all that operators wrote, and its mailing goes on', () => {
  const rig = opened(2);
  expect(rig.api('status', undefined, '', 'admin').targets).toMatchObject([
    {
      id: 'Shop',
      status: 'degraded',
      value: 7,
      locations: [{ name: 'hub' }, { name: 'far', latency_ms: 80 }],
    },
    { id: 'Search', status: 'paused' },
    { id: 'Backup', status: 'up' },
  ]);
  expect([rig.minutes('Shop'), rig.minutes('Search')]).toEqual([
    { up: 540, degraded: 120, maintenance: 60 },
    { up: 720 },
  ]);
  expect(rig.api('incidents', undefined, '', 'admin').incidents).toMatchObject([
    { title: 'Slow checkout', updates: [{ message: 'We are **on** it.' }] },
    { title: 'Search outage', false_alarm: true },
  ]);
  const { latency, windows } = rig.page((pages) => pages.service('Shop', '7d'));
  expect(latency.locations.map(({ name, points }) => [name, points[0].avg])).toEqual([
    ['hub', 20],
    ['far', 80],
  ]);
  expect(windows).toMatchObject([
    {
      title: 'Patching',
      from: Date.parse('2026-03-11T02:00:00Z'),
      repeats: 'Repeats every day at 02:00 (UTC).',
    },
  ]);
  const waiting = rig.store.mailings.dueMail('mailing', { now: rig.now, latest: Infinity, limit: 9 });
  expect(waiting.map(({ subscriberId }) => rig.store.subscribers.get(subscriberId).email)).toEqual([
    'reader@home.test',
  ]);
  expect(rig.store.admin.changes(9)).toHaveLength(4);
});

test('mail that waited in format 2 is sent once, and nothing is announced again', async () => {
  const rig = opened(2);
  const sent = [];
  const send = vi
    .spyOn(MailPool.prototype, 'send')
    .mockImplementation(
      async (to, { subject }) => (sent.push(`${to} ${subject}`), { outcome: 'accepted', reply: '250' }),
    );
  onTestFinished(() => send.mockRestore());
  for (const length of ['0s', '1h', '1m']) {
    rig.wait(length);
    rig.syncMaintenance();
    rig.feed('Shop', 'd');
    await rig.sender.deliver(rig.sender.mail);
  }
  expect(sent).toEqual(['reader@home.test [Status] Investigating: Slow checkout']);
});

/** Our migrations and one more, as a later release would have. */
function laterRelease(statements) {
  const folder = tempFolder();
  cpSync(join(ROOT, 'drizzle'), folder, { recursive: true });
  const journal = JSON.parse(readFileSync(join(folder, 'meta/_journal.json'), 'utf8'));
  const format = journal.entries.length;
  journal.entries.push({ idx: format, when: 9e12, tag: 'later', breakpoints: true });
  writeFileSync(join(folder, 'meta/_journal.json'), JSON.stringify(journal));
  writeFileSync(join(folder, 'later.sql'), statements.join('--> statement-breakpoint\n'));
  return { folder, format };
}

test('before a migration the database is copied aside, and that copy is the way back', () => {
  const rig = new Rig({ targets: [fake('A')] });
  rig.feed('A', 'uxxu');
  rig.restart();
  rig.close();
  const before = everyRow(rig.path);
  const { folder, format } = laterRelease(['DELETE FROM open_blocks']);
  const aside = `${rig.path}.format-${format}`;
  expect(existsSync(aside)).toBe(false);

  expect(() =>
    claimDatabase(rig.path, {
      migrationsFolder: laterRelease(['DELETE FROM open_blocks', 'NONSENSE']).folder,
    }),
  ).toThrow(/Cannot use the database/);
  expect(everyRow(rig.path)).toBe(before);
  claimDatabase(rig.path, { migrationsFolder: folder })();
  expect(() => rig.open()).toThrow(/newer release/);
  restore(rig.path, aside, rig.now);
  rig.open();
  expect(everyRow(rig.path)).toBe(before);
});
