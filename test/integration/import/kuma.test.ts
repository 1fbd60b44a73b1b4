import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { runCheck } from '@/checkers/run';
import { loadConfig } from '@/lib/data/config/load';
import { certificate } from '../../support/certificates';
import { run, serveFile } from '../../support/command';
import { tempFolder } from '../../support/files';
import { freePort, serveHttp } from '../../support/net';
import { fake, Rig } from '../../support/rig';
import { importInto, kumaDatabase, planOf } from '../../support/sources';

const planFor = (kuma) => planOf('kuma', kuma.path, join(tempFolder(), 'config.yaml'));

describe('monitors', () => {
  test('ping, DNS, push and MySQL monitors are brought', () => {
    const kuma = kumaDatabase(2);
    kuma.insert(
      'monitor',
      { name: 'Router', type: 'ping', hostname: 'router.test' },
      {
        name: 'Zone',
        type: 'dns',
        hostname: 'shop.test',
        port: 5353,
        dns_resolve_type: 'MX',
        dns_resolve_server: '::1',
      },
      {
        name: 'Backup',
        type: 'push',
        push_token: 'kept0123456789abcdef',
        interval: 3600,
        maxretries: 2,
        retry_interval: 60,
      },
      { name: 'Old', type: 'push', push_token: 'sh0rt' },
      {
        name: 'Orders',
        type: 'mysql',
        database_connection_string: 'mysql://a@db.test/shop',
        radius_password: 'b',
      },
    );
    const { config, changed, leftOut } = planFor(kuma);
    expect(config.targets).toMatchObject([
      { type: 'ping', options: { host: 'router.test' } },
      { type: 'dns', options: { host: 'shop.test', record: 'MX', server: '[::1]:5353' } },
      {
        type: 'checkin',
        options: { token: 'kept0123456789abcdef', max_silence_ms: 3_600_000, grace_ms: 120_000 },
      },
      { type: 'checkin', options: { token: expect.stringMatching(/^\w{32}$/) } },
      { type: 'mysql', options: { dsn: 'mysql://a@db.test/shop', password: 'b' } },
    ]);
    expect([changed.join('\n'), leftOut]).toEqual([
      expect.stringMatching(/^"Backup": point its job at \/ping.*\n"Old".*longer token/),
      [],
    ]);
  });

  test('each type that we have keeps its settings, and its text stays text', () => {
    const kuma = kumaDatabase(2);
    const body = '{"a": "${HOME} $${x}"}\n“b”';
    kuma.insert('proxy', {
      protocol: 'http',
      host: 'proxy.test',
      port: 3128,
      auth: 1,
      username: 'me',
      password: 'a@b',
    });
    kuma.insert(
      'monitor',
      {
        name: 'null',
        method: 'PUT',
        body,
        headers: '{"X-Count": 5}',
        maxretries: 2,
        retry_interval: 20,
        proxy_id: 1,
      },
      {
        name: 'Login',
        url: 'https://shop.test/',
        auth_method: 'basic',
        basic_auth_user: 'a',
        basic_auth_pass: 'b',
        ignore_tls: 1,
        maxredirects: 0,
      },
      { name: 'Word', type: 'keyword', keyword: 'Oops: #1', invert_keyword: 1, timeout: 5 },
      {
        name: 'Json',
        type: 'json-query',
        json_path: 'queue.items[0]',
        json_path_operator: '<',
        expected_value: '9',
      },
      { name: 'Port', type: 'port', hostname: '::1', port: 25 },
      {
        name: 'Pg',
        type: 'postgres',
        database_connection_string: 'postgres://a:b@db.test/shop',
        database_query: 'SELECT 2',
      },
      { name: 'Cache', type: 'redis', database_connection_string: 'redis://:x@cache.test:6380' },
    );
    const { config, changed, leftOut } = planFor(kuma);
    expect([changed, leftOut]).toEqual([[expect.stringContaining('Add [*]')], []]);
    expect(config.targets).toMatchObject([
      {
        name: 'null',
        interval_ms: 60_000,
        recheck_ms: 20_000,
        timeout_ms: 48_000,
        down_after_failures: 3,
        options: {
          method: 'PUT',
          body,
          headers: { 'Content-Type': 'application/json', 'X-Count': '5' },
          expect_status: ['200-299'],
          proxy: 'http://me:a%40b@proxy.test:3128',
        },
      },
      {
        options: {
          headers: { Authorization: 'Basic YTpi' },
          tls: { verify: false },
          follow_redirects: false,
        },
      },
      { timeout_ms: 5000, options: { reject_body: ['Oops: #1'] } },
      { options: { expect_json: { '$.queue.items[0]': '< 9' } } },
      { type: 'tcp', options: { addr: '[::1]:25' } },
      { type: 'postgres', options: { dsn: 'postgres://a:b@db.test/shop', query: 'SELECT 2' } },
      { type: 'redis', options: { addr: 'redis://:x@cache.test:6380' } },
    ]);
  });

  test('only what was on a published page is public, in its order and under its heading', () => {
    const kuma = kumaDatabase(1);
    kuma.insert(
      'monitor',
      { name: 'Internal', type: 'group', active: 0 },
      { name: 'Child', parent: 1, description: 'Rack 4' },
      { name: 'Second', parent: 1, description: 'Rack 5' },
      { name: 'First' },
      { name: 'Draft' },
    );
    kuma.insert('status_page', { title: 'Acme' }, { title: 'Unpublished', published: 0 });
    kuma.insert('group', { name: 'Shop', status_page_id: 1 }, { name: 'Later', status_page_id: 2 });
    kuma.insert(
      'monitor_group',
      ...[
        [3, 1, 2],
        [4, 1, 1],
        [5, 2, 1],
      ].map(([monitor_id, group_id, weight]) => ({ monitor_id, group_id, weight })),
    );
    kuma.insert('tag', { name: 'team' });
    kuma.insert('monitor_tag', { monitor_id: 4, tag_id: 1, value: 'web' });
    kuma.insert('setting', { key: 'serverTimezone', value: '"Asia/Tokyo"' });
    const { config } = planFor(kuma);
    expect([config.server.brand_name, config.page.timezone, config.targets[0].tags]).toEqual([
      'Acme',
      'Asia/Tokyo',
      { team: 'web' },
    ]);
    expect(
      config.targets.map((each) => [each.name, each.group, each.public, each.paused, each.description]),
    ).toEqual([
      ['First', 'Shop', true, false, undefined],
      ['Second', 'Shop', true, true, undefined],
      ['Child', 'Internal', false, true, 'Rack 4'],
      ['Draft', undefined, false, false, undefined],
    ]);
  });

  test('a keyword that is a piece of JSON is found whatever the spaces, and a long timeout keeps its monitor', async () => {
    const [kuma, { url }] = [
      kumaDatabase(2),
      await serveHttp((_, response) => response.end('{ "status": "error" }')),
    ];
    const keyword = { type: 'keyword', url, keyword: '"status":"error"' };
    kuma.insert(
      'monitor',
      { name: 'Has', ...keyword },
      { name: 'Lacks', ...keyword, invert_keyword: 1 },
      { name: 'Daily', url, interval: 86_400, timeout: 69_120 },
    );
    const { config, changed } = planFor(kuma);
    expect((await Promise.all(config.targets.map(runCheck))).map(({ status }) => status)).toEqual([
      'up',
      'down',
      'up',
    ]);
    expect(changed).toEqual([expect.stringMatching(/^"Daily": it times out after an hour/)]);
  });

  test('notifications, maintenance, incidents, further pages, new types and logins are brought', async () => {
    const [kuma, { pem }] = [kumaDatabase(2), await certificate()];
    kuma.insert(
      'monitor',
      {
        name: 'Shop',
        auth_method: 'oauth2-cc',
        oauth_token_url: 'http://id.test/',
        oauth_client_id: 'a',
        oauth_client_secret: 'b',
      },
      { name: 'Live', type: 'websocket-upgrade', url: 'wss://shop.test/live' },
      { name: 'Bank', auth_method: 'mtls', tls_cert: pem.cert, tls_key: pem.key },
      { name: 'Mail', type: 'smtp', hostname: 'mail.test', port: 587, smtp_security: 'starttls' },
    );
    const notification = (name, config) => ({ name, config: JSON.stringify(config) });
    kuma.insert(
      'notification',
      notification('Chat', { type: 'discord', discordWebhookUrl: 'http://chat.test/hook' }),
      notification('Ops', {
        type: 'smtp',
        smtpHost: 'mail.test',
        smtpPort: 465,
        smtpSecure: true,
        smtpFrom: 'a@shop.test',
        smtpTo: 'ops@shop.test',
      }),
      notification('Texts', { type: 'twilio' }),
    );
    kuma.insert(
      'monitor_notification',
      ...[1, 2, 3].map((notification_id) => ({ monitor_id: 1, notification_id })),
    );
    kuma.insert('status_page', { title: 'Acme', slug: 'acme' }, { title: 'Partners', slug: 'partners' });
    kuma.insert('group', { name: 'Web', status_page_id: 1 }, { name: 'Money', status_page_id: 2 });
    kuma.insert('monitor_group', { monitor_id: 1, group_id: 1 }, { monitor_id: 3, group_id: 2 });
    kuma.insert('incident', {
      title: 'Bank is moving',
      content: '**Soon**',
      created_date: '2026-03-01 10:00:00',
      status_page_id: 2,
    });
    kuma.insert(
      'maintenance',
      {
        title: 'Patching',
        strategy: 'recurring-weekday',
        cron: '0 2 * * 0',
        duration: 1800,
        timezone: 'Europe/Berlin',
      },
      { title: 'By hand', strategy: 'manual' },
    );
    kuma.insert('monitor_maintenance', { monitor_id: 1, maintenance_id: 1 });

    const file = join(tempFolder(), 'config.yaml');
    const { stdout } = await run(['import', 'kuma', kuma.path, '-c', file]);
    expect(stdout).toMatch(
      /1 incident[^]*Not brought:\n {2}Notification "Texts".*twilio.*\n {2}Maintenance "By hand"/,
    );
    const config = loadConfig(file);
    expect(config).toMatchObject({
      notifier: {
        smtp: { tls: 'implicit' },
        channels: [
          { name: 'Chat', type: 'discord' },
          { name: 'Ops', type: 'email' },
        ],
      },
      maintenance: [{ schedule: '0 2 * * 0', duration_ms: 1_800_000, targets: ['Shop'] }],
      targets: [
        { name: 'Shop', notify: ['Chat', 'Ops'], options: { auth: { type: 'oauth2' } } },
        {
          name: 'Bank',
          notify: [],
          options: { tls: { key_file: expect.stringMatching(/monitor-3-key\.pem$/) } },
        },
        { type: 'websocket' },
        { type: 'tls', options: { starttls: 'smtp' } },
      ],
    });
    const listen = `127.0.0.1:${await freePort()}`;
    writeFileSync(
      file,
      readFileSync(file, 'utf8')
        .replace('127.0.0.1:8088', listen)
        .replace(/^( +)- name: .*\n(?= +(group|public))/gm, '$&$1  paused: true\n'),
    );
    const site = await serveFile(file);
    const [home, partners] = [await site.text('/'), await site.text('/status/partners')];
    expect([home.includes('Bank'), partners.includes('Bank is moving'), partners.includes('Shop')]).toEqual([
      false,
      true,
      false,
    ]);
  });

  test('what we cannot express, or do differently, is listed by name', () => {
    const kuma = kumaDatabase(2);
    kuma.insert(
      'monitor',
      { name: 'Twin' },
      { name: 'Twin', resend_interval: 5, retry_interval: 600 },
      { name: 'Broker', type: 'mqtt' },
      { name: 'Flipped', upside_down: 1 },
      { name: 'Sum', type: 'json-query', json_path: '$sum(a)' },
      { name: 'Windows', auth_method: 'ntlm' },
      { name: 'Typo', url: 'shop.test' },
    );
    kuma.insert('notification', { name: 'Team chat' });
    const { config, changed, leftOut } = planFor(kuma);
    expect(config.targets.map(({ name }) => name)).toEqual(['Twin', 'Twin (2)']);
    expect(changed.join('\n')).toMatch(
      /^"Twin \(2\)": it was called "Twin".*\n.*reminders\n.*after 1m, not 10m$/,
    );
    expect(leftOut.join('\n')).toMatch(
      /^"Broker".*"mqtt"\n"Flipped".*upside down.*\n"Sum".*JSONata.*\n"Windows".*ntlm.*\n"Typo": its url: must start with http.*\nNotification "Team chat".*$/,
    );
  });
});

describe('history', () => {
  function daysAfterImport(kuma) {
    const rig = new Rig({ targets: [fake('A')] });
    importInto(rig, 'kuma', kuma);
    const days = rig.api('days', 'A', 'days=10').days;
    return Object.assign(
      days.map((day) => [day.up_seconds / 60, day.down_seconds / 60, day.maintenance_seconds / 60]),
      { rig },
    );
  }
  const day = (pattern = '') => pattern.padEnd(1440, 'u');
  const [up, off, down] = ['u', '.', 'x'].map((letter) => (minutes) => letter.repeat(minutes));
  // From 1 March: an outage, a stop of most of a day, a whole day off, maintenance, and the same in recent days.
  const BEATS = [
    day(up(600) + down(47)),
    day(up(300) + off(1140)),
    off(1440),
    day(up(100) + 'm'.repeat(30)),
    day(),
    day(up(90) + off(300)),
    day(up(1430) + down(10)),
    day(down(20)),
    day(`${up(700)}ppxxx${up(50)}pp`),
    up(601),
  ].join('');
  const MINUTES = [
    [1393, 47, 0],
    [300, 0, 0],
    [0, 0, 0],
    [1410, 0, 30],
    [1440, 0, 0],
    [1140, 0, 0],
    [1430, 10, 0],
    [1420, 20, 0],
    [1435, 5, 0],
    [600, 0, 0],
  ];

  function kumaWith(version, beats = BEATS, monitor = {}) {
    const kuma = kumaDatabase(version);
    kuma.insert('monitor', { name: 'A', ...monitor });
    kuma.beats(1, '2026-03-01T00:00:00Z', 60, beats);
    return kuma;
  }

  test('1.23 gives each minute, with pending as downtime only where it was confirmed', () => {
    const days = daysAfterImport(kumaWith(1));
    expect([...days]).toEqual(MINUTES);
    expect(days.rig.api('incidents').incidents.map(({ started_at }) => started_at.slice(8, 16))).toEqual([
      '09T11:40',
      '07T23:50',
      '01T10:00',
    ]);
  });

  test.each([60, 20])(
    '2.x gives the same from its changes and counts, with an interval of now %d s',
    (interval) => {
      const kuma = kumaWith(2, BEATS, { interval });
      kuma.thinOut({ beatsBefore: '2026-03-09 10:00', hoursBefore: '2026-03-05 10:00' });
      const days = daysAfterImport(kuma);
      expect([...days]).toEqual(MINUTES);
      expect(days.rig.api('latency', 'A', 'range=1y').points[0]).toMatchObject({ avg_ms: 30, count: 1393 });
    },
  );

  test('2.x whose first change was deleted long ago is up where its counts say so', () => {
    const kuma = kumaWith(2, day().repeat(9));
    kuma.thinOut({ beatsBefore: '2026-03-09', hoursBefore: '2026-03-05' });
    kuma.database.exec('DELETE FROM heartbeat WHERE important');
    expect(daysAfterImport(kuma).slice(0, 8)).toEqual(Array(8).fill([1440, 0, 0]));
  });
});
