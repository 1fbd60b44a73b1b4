import { execFile } from 'node:child_process';
import { promisify } from 'node:util';
import { describe, expect, test } from 'vitest';
import { parseDuration } from '@/lib/base/core/duration';
import { Checkins } from '@/lib/threads/worker/checkins';
import { toolPath } from '../../../scripts/test-tools';
import { ADMIN, serve, serveFile } from '../../support/command';
import { problemsOf, tempFile } from '../../support/files';
import { hook, Rig } from '../../support/rig';
import { everyRow } from '../../support/sources';

const token = 'nightly-0123456789abcdef';
const checkin = (keys) => ({ name: 'Job', type: 'checkin', token, ...keys });

/** A check-in on a clock that the test moves, with a tick whenever the worker would have work. */
class Job extends Rig {
  constructor(keys, start = undefined, threshold = '15m') {
    super(
      { notifier: { down_threshold: threshold, channels: [hook('chat')] }, targets: [checkin(keys)] },
      start,
    );
    this.listen();
  }

  listen() {
    this.checkins = new Checkins(this.store, this.recorder, this.now);
    this.change({});
  }

  change(changes) {
    this.configure(changes);
    this.checkins.configure(this.watched, this.config);
    this.checkins.evaluate(() => this.now);
  }

  run(length) {
    for (const end = this.now + parseDuration(length); this.now < end;) {
      this.now += 1000;
      if (this.checkins.needsUpdate(this.now)) this.checkins.evaluate(() => this.now);
    }
  }

  off(length, how = 'stop') {
    if (how === 'stop') this.checkins.noteStop();
    if (how === 'stop') this.checkins.evaluate(() => this.now);
    this.wait(length);
    this.restart();
    this.listen();
  }

  ping(kind = 'success', body = null) {
    this.store.checkins.addPing(this.watched[0].key, { at: this.now, kind, exitCode: null, body });
    this.checkins.evaluate(() => this.now);
  }

  get shown() {
    return this.api('target', 'Job', '', 'admin');
  }
}

describe('on an injected clock', () => {
  test('a failure, silence and a success are one outage, announced on a timer', () => {
    const job = new Job({ max_silence: '1h' }, undefined, '15m10s');
    job.ping('failure', 'Disk full');
    job.run('15m9s');
    expect(job.due()).toEqual([]);
    job.run('1s');
    expect(job.due()).toEqual(['down Job']);
    job.run('2h44m50s');
    expect(job.shown).toMatchObject({
      status: 'down',
      reason: 'The job reported a failure: Disk full',
      latency_ms: null,
    });
    job.ping();
    expect([job.due(), job.minutes('Job')]).toEqual([['down Job', 'recovery Job'], { down: 180 }]);
    expect(job.api('results', 'Job').results).toHaveLength(2);
  });

  test('a job that is 20 s late after 18 h has 20 s of downtime', () => {
    const job = new Job({ max_silence: '18h' }, '2026-03-10T01:00:00Z');
    job.ping();
    job.run('18h20s');
    expect(job.shown.reason).toMatch(/has not checked in for 18 h/);
    job.ping();
    expect(job.today('Job')).toMatchObject({ up_seconds: 18 * 3600, down_seconds: 20 });
  });

  test.each([
    ['skipped, and so is the run', '2026-03-28T01:00:30Z', ['47h']],
    ['skipped, and the run comes at 03:00', '2026-03-28T01:00:30Z', ['24h', '23h']],
    ['repeated, and the run comes at the first', '2026-10-24T00:00:30Z', ['24h', '25h']],
    ['repeated, and the run comes at the second', '2026-10-24T00:00:30Z', ['25h', '24h']],
    ['repeated, and the run comes at both', '2026-10-24T00:00:30Z', ['24h', '1h', '24h']],
  ])('no false alarm when 02:00 is %s', (_, start, gaps) => {
    const job = new Job({ schedule: '0 2 * * *', timezone: 'Europe/Berlin' }, start);
    for (const gap of ['0s', ...gaps]) {
      job.run(gap);
      job.ping();
    }
    job.run('24h4m');
    expect(job.shown).toMatchObject({ status: 'up', uptime: { '7d': 100 } });
    job.run('1m');
    expect(job.shown.reason).toMatch(/^The run that was due on .* 02:00.* has not checked in/);
  });

  test('a job whose clock is a few seconds ahead is not missed', () => {
    const job = new Job({ schedule: '0 2 * * *' }, '2026-03-10T01:59:55Z');
    job.ping();
    job.run('1h');
    expect(job.shown.status).toBe('up');
  });

  test('one that never checked in is unknown until its first deadline, which a restart does not move', () => {
    const job = new Job({ max_silence: '1h', grace: '5m' });
    job.run('50m');
    job.off('5m');
    job.run('9m59s');
    expect(job.shown.status).toBe('unknown');
    job.run('1s');
    expect(job.shown.status).toBe('down');
  });

  test('a run that we may have missed is no data and a NOTICE, and the next is awaited', () => {
    const job = new Job({ schedule: '0 * * * *' }, undefined, '0s');
    job.ping();
    job.run('59m');
    job.off('3m');
    job.run('62m');
    expect([job.shown.status, job.minutes('Job'), job.due()]).toEqual([
      'unknown',
      { up: 65 },
      ['missed Job'],
    ]);
    job.run('2m');
    expect([job.minutes('Job'), job.due()]).toEqual([{ up: 65, down: 1 }, ['missed Job', 'down Job']]);
  });

  test.each([
    ['stop', '2 s'],
    ['kill', '7 s'],
  ])(
    'after a %s of two seconds, a dead job gets one NOTICE at its deadline, with how long we were away',
    (how, away) => {
      const job = new Job({ max_silence: '90m' });
      job.ping();
      job.run('60m5s');
      job.off('2s', how);
      job.run('29m52s');
      expect(job.due()).toEqual([]);
      job.run('30m');
      expect([job.shown.status, job.due()]).toEqual(['unknown', ['missed Job']]);
      expect(job.store.outbox.pending()[0].facts).toMatchObject({
        at: Date.parse('2026-03-10T13:30:00Z'),
        reason: expect.stringContaining(
          `Nothing came by the deadline, but we were not listening for ${away} `,
        ),
      });
    },
  );

  test('a run for all of which we were away gets no NOTICE, since nothing speaks against the job', () => {
    const job = new Job({ schedule: '0 * * * *' });
    job.ping();
    job.run('50m');
    job.off('20m');
    job.run('30m');
    expect([job.shown.status, job.due()]).toEqual(['unknown', []]);
  });

  test('a call that we could not store is no data, and the wait counts from it', () => {
    const job = new Job({ max_silence: '1h' }, undefined, '0s');
    job.ping();
    job.run('10m');
    job.checkins.noteRefusedPing('Job', job.now);
    job.run('59m');
    expect([job.shown.status, job.minutes('Job'), job.due()]).toEqual(['unknown', { up: 10 }, []]);
    job.run('2m');
    expect(job.due()).toEqual(['down Job']);
  });

  test('time in which we were off is no downtime, and nightly restarts do not hide a dead job', () => {
    const job = new Job({ max_silence: '25h' });
    job.ping();
    for (let night = 0; night < 2; night++) {
      job.run('23h');
      job.off('1m');
    }
    job.run('2h10m');
    expect(job.shown.status).toBe('down');
    const { down } = job.minutes('Job');
    job.off('1h');
    expect([job.shown.status, job.minutes('Job').down - down]).toEqual(['down', 0.5]);
  });

  test('a run is timed from its start, and a slow one is degraded', () => {
    const job = new Job({ max_silence: '1h', degraded_after: '1m' });
    job.ping('start');
    job.run('90s');
    job.ping();
    expect(job.shown).toMatchObject({ status: 'degraded', value: 90, unit: 'seconds' });
    job.ping('start');
    job.run('1h');
    expect(job.shown.reason).toMatch(/It started on .* and has not ended/);
  });

  test('new rules, a pause and a clock that steps back all restart the wait', () => {
    const job = new Job({ max_silence: '1h' });
    job.ping();
    job.run('50m');
    job.change({ targets: [checkin({ max_silence: '30m' })] });
    job.run('20m');
    expect([job.minutes('Job'), job.shown.checked_at]).toEqual([{ up: 70 }, '2026-03-10T12:00:00.000Z']);
    job.change({ targets: [checkin({ max_silence: '30m', paused: true })] });
    job.run('2h');
    job.change({ targets: [checkin({ max_silence: '30m' })] });
    job.run('29m');
    expect(job.shown.status).toBe('unknown');
    job.now -= parseDuration('1d');
    job.run('31m');
    expect(job.shown.status).toBe('down');
  });
});

test.each([
  [[checkin({ max_silence: '1h', token: 'sh0rt' })], /at least 16 characters/],
  [[checkin({})], /max_silence: is required, unless/],
  [[checkin({ max_silence: '1h', schedule: '0 2 * * *' })], /Keep one/],
  [[checkin({ max_silence: '1h', interval: '1h' })], /interval: has no effect/],
  [[checkin({ max_silence: '1h' }), checkin({ name: 'Twin', max_silence: '1h' })], /another check-in/],
])('%j is a config error', (targets, problem) => {
  const text = problemsOf({ targets }).join();
  expect([text, /sh0rt|nightly/.test(text)]).toEqual([expect.stringMatching(problem), false]);
});

describe('with curl', async () => {
  const [strict, busy] = ['strict-0123456789abcdef', 'busy-0123456789abcdef'];
  const judged = 'judged-0123456789abcdef';
  const app = await serve({
    server: { admin: ADMIN, basic_auth: { user: 'a', password: 'b' } },
    targets: [
      checkin({ max_silence: '1h' }),
      checkin({ name: 'Strict', token: strict, max_silence: '1h', post_only: true }),
      checkin({ name: 'Busy', token: busy, max_silence: '1s' }),
      checkin({
        name: 'Judged',
        token: judged,
        max_silence: '1h',
        expect_body: 'Complete',
        reject_body: ['ERROR', 'denied'],
      }),
    ],
  });
  const curl = async (path, ...args) =>
    (
      await promisify(execFile)(toolPath('curl'), [
        '-s',
        '--noproxy',
        '*',
        '-w',
        ' %{http_code}',
        ...args,
        `${app.url}/ping/${path}`,
      ])
    ).stdout;
  const shown = async (id = 'Job') => (await app.call(`GET /targets/${id}`)).body;

  test('HEAD never counts, post_only refuses GET, and what is unknown is 404', async () => {
    const answers = [
      curl(token, '-I'),
      curl(strict),
      curl(`${token}x`),
      curl(`${token}/256`),
      curl(`${token}/logs`),
    ];
    expect((await Promise.all(answers)).map((answer) => answer.slice(-3))).toEqual([
      '405',
      '405',
      '404',
      '404',
      '404',
    ]);
    expect(await curl(strict, '-X', 'POST')).toBe('OK 200');
    await expect.poll(async () => (await shown('Strict')).status).toBe('up');
    expect((await shown()).status).toBe('unknown');
  });

  test('an exit status fails, with its body kept in part, and tokens masked', async () => {
    await curl(`${token}/start`);
    const log = tempFile('log', `No space for ${token} /ping/${strict}\n${'é'.repeat(100_000)}`);
    expect(await curl(`${token}/28`, '--data-binary', `@${log}`)).toBe('OK 200');
    await expect
      .poll(async () => (await shown()).reason)
      .toMatch(/^The job ended with exit status 28 after \d+ s: …é+$/);
    const { detail } = await shown();
    expect([detail.split('\n')[0], Buffer.byteLength(detail)]).toEqual(['No space for *** /ping/***', 9999]);
    expect(await curl(`${token}/0`, '-X', 'POST', '-H', `Content-Length: ${2 ** 20 + 1}`)).toMatch(/ 413$/);
    expect([everyRow(app.database), app.stderr].join()).not.toContain(token);
  });

  test("Uptime Kuma's status=down fails with its msg, and healthchecks.io's /log changes nothing", async () => {
    expect(await curl(`${token}?status=up&msg=OK&ping=`)).toBe('OK 200');
    await expect.poll(async () => (await shown()).status).toBe('up');
    expect(await curl(`${token}?status=down&msg=Disk+full`)).toBe('OK 200');
    await expect.poll(async () => (await shown()).reason).toBe('The job reported a failure: Disk full');
    expect(await curl(`${token}/log`, '--data', 'Half-way')).toBe('OK 200');
    await curl(`${token}/fail`);
    const statuses = async () =>
      (await app.call('GET /targets/Job/results?limit=3')).body.results.map(({ status }) => status);
    await expect.poll(statuses).toEqual(['down', 'down', 'up']);
  });

  const LONG_LOG = 'copied a file\n'.repeat(50_000);
  const FAILED = 'The job checked in, but the run counts as failed.';

  test.each([
    [
      'the expected text at the end of a long log',
      '',
      `${LONG_LOG}Complete`,
      { status: 'up', detail: 'The job checked in' },
    ],
    [
      'a rejected text beyond the part that is kept',
      '/0',
      `Complete ${judged}\n${LONG_LOG}ERROR`,
      {
        status: 'down',
        reason: `${FAILED} The body contains "ERROR", which reject_body forbids.`,
        detail: expect.stringMatching(/^Complete \*\*\*\n[^E]{9000,9990}$/),
      },
    ],
    ['the expected text in msg', '?status=up&msg=Complete', '', { status: 'up' }],
    [
      'no body',
      '',
      '',
      { status: 'down', reason: `${FAILED} The body does not contain "Complete".`, detail: null },
    ],
    [
      '/degraded',
      '/degraded',
      '3 files skipped',
      { status: 'degraded', reason: 'The job reported that it is degraded: 3 files skipped' },
    ],
    ['/degraded and a rejected text', '/degraded', 'denied', { status: 'down', detail: 'denied' }],
    ['/fail and the expected text', '/fail', 'Complete', { reason: 'The job reported a failure: Complete' }],
  ])('a ping is judged with %s', async (_, signal, body, result) => {
    expect(await curl(judged + signal, '--data-binary', `@${tempFile('log', body)}`)).toBe('OK 200');
    await expect.poll(() => shown('Judged')).toMatchObject(result);
  });

  test('a visitor sees nothing of a body that was rejected', async () => {
    await curl(judged, '--data', 'hunter2');
    await expect.poll(async () => (await shown('Judged')).detail).toBe('hunter2');
    for (const path of ['/', '/api/v1/status', '/api/v1/targets/Judged']) {
      const text = await (await app.get(path, { authorization: `Basic ${btoa('a:b')}` })).text();
      expect(text).toContain('Judged');
      expect(text).not.toMatch(/hunter2|does not contain/);
    }
  });

  test('pings are limited for each token, and silence is found by the timer', async () => {
    const codes = await Promise.all(
      Array.from({ length: 51 }, async () => (await app.get(`/ping/${busy}`)).status),
    );
    expect(codes.filter((code) => code !== 200)).toEqual([429]);
    await expect
      .poll(async () =>
        (await app.call('GET /targets/Busy/results')).body.results.map(({ status }) => status).join(),
      )
      .toMatch(/^down,up/);
  });

  test('a ping that was answered outlasts a kill', async () => {
    expect((await app.get(`/ping/${token}/0`)).status).toBe(200);
    await app.stop('SIGKILL');
    await serveFile(app.file);
    await expect.poll(async () => (await shown()).status).toBe('up');
  });
});
