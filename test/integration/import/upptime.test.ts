import { execFileSync } from 'node:child_process';
import { mkdirSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { variable } from '@/lib/cli/import/import-plan';
import { readUpptime } from '@/lib/cli/import/upptime/read';
import { loadConfig } from '@/lib/data/config/load';
import { run } from '../../support/command';
import { tempFile, tempFolder } from '../../support/files';

const [MINUTE_MS, DAY_MS] = [60_000, 86_400_000];
const START = (Math.floor(Date.now() / DAY_MS) - 20) * DAY_MS;
const iso = (at) => new Date(at).toISOString();

const CONFIG = `sites:
  - { name: My WebShop, url: "https://shop.test", maxResponseTime: 800, headers: ["Authorization: Bearer $SHOP_TOKEN"] }
  - { name: Secret, url: $SECRET_SITE, method: POST, expectedStatusCodes: [200, 401], __dangerous__body_down: Oops, __dangerous__body_degraded: Slow }
  - { name: Mail, check: tcp-ping, url: mail.test, port: 25 }
  - { name: Certificate, check: ssl, url: shop.test }
  - { name: Live, check: ws, url: "wss://shop.test/live" }
status-website: { name: Acme, cname: status.shop.test }
`;

function gitIn(folder) {
  return (...args) =>
    execFileSync(
      'git',
      [
        '-C',
        folder,
        '-c',
        'user.name=Bot',
        '-c',
        'user.email=bot@shop.test',
        '-c',
        'commit.gpgsign=false',
        ...args,
      ],
      { stdio: 'pipe' },
    );
}

function repository() {
  const folder = tempFolder();
  const git = gitIn(folder);
  git('init');
  mkdirSync(join(folder, 'history'));
  tempFile('.upptimerc.yml', CONFIG, folder);
  tempFile(
    'history/summary.json',
    JSON.stringify([
      {
        name: 'My WebShop',
        slug: 'my-web-shop',
        dailyMinutesDown: { [iso(START + DAY_MS).slice(0, 10)]: 7 },
      },
    ]),
    folder,
  );
  // Seven minutes down on the second day, and nothing running from the fourth day to the tenth.
  const commits = [
    [0, 'up'],
    [DAY_MS + 10 * MINUTE_MS, 'down'],
    [DAY_MS + 17 * MINUTE_MS, 'up'],
    [2 * DAY_MS, 'up'],
    [9 * DAY_MS, 'up'],
    [10 * DAY_MS, 'up'],
  ];
  for (const [after, status] of commits) {
    const state = `url: https://shop.test\nstatus: ${status}\ncode: ${status === 'up' ? 200 : 502}\nresponseTime: 120\nlastUpdated: ${iso(START + after)}\nstartTime: ${iso(START)}\n`;
    tempFile('history/my-web-shop.yml', state, folder);
    git('add', '.');
    git('commit', '-m', 'A subject of their own');
  }
  return folder;
}

async function imported(folder) {
  const [cwd, env] = [tempFolder(), { SHOP_TOKEN: 't', SECRET_SITE: 'https://secret.test' }];
  const { stdout } = await run(['import', 'upptime', folder], { cwd });
  const [shop] = JSON.parse(
    (await run(['report', '--format', 'json', '--from', iso(START).slice(0, 10)], { cwd, env })).stdout,
  );
  const again = await run(['import', 'upptime', folder], { cwd });
  expect(again.stdout).toMatch(/^Brought:\n {2}no new history/);
  return {
    stdout,
    downAndUptime: [shop.down_seconds, shop.uptime],
    config: loadConfig(join(cwd, 'config.yaml'), { environment: env }),
  };
}

test('sites come over, with exact outages from the git log and no data where nothing ran', async () => {
  const { stdout, downAndUptime, config } = await imported(repository());
  expect([stdout, downAndUptime]).toEqual([
    expect.stringMatching(
      /6 results, 1 outage[^]*"Secret": its body cannot make it degraded[^]*set SHOP_TOKEN and SECRET_SITE/,
    ),
    [420, 99.87],
  ]);
  expect(config).toMatchObject({
    server: { brand_name: 'Acme' },
    targets: [
      {
        degraded_after_ms: 800,
        interval_ms: 300_000,
        timeout_ms: 60_000,
        options: { expect_status: ['200-208', '226', '300-308'], headers: { Authorization: 'Bearer t' } },
      },
      {
        options: {
          url: 'https://secret.test',
          method: 'POST',
          expect_status: ['200', '401'],
          reject_body: ['Oops'],
        },
      },
      { type: 'tcp', options: { addr: 'mail.test:25' } },
      { type: 'tls', options: { addr: 'shop.test:443', cert_down_ms: 7 * DAY_MS } },
      { type: 'websocket' },
    ],
  });
});

test("without the log, each day's minutes come from summary.json, and it says so", async () => {
  const folder = repository();
  rmSync(join(folder, '.git'), { recursive: true });
  expect(await imported(folder)).toMatchObject({
    stdout: expect.stringMatching(/0 outages[^]*from summary.json/),
    downAndUptime: [420, 99.95],
  });
});

test('another folder is refused', async () => {
  expect(await run(['import', 'upptime', tempFolder()], { cwd: tempFolder() })).toMatchObject({
    code: 1,
    stderr: expect.stringMatching(/\.upptimerc\.yml.*Nothing was changed/),
  });
});

test('a variable in a text that the body must have stays a variable', () => {
  const site =
    '{ name: A, url: "http://a.test/?r=$DYNAMIC_RANDOM_NUMBER", __dangerous__body_down_if_text_missing: "Hi $WHO", __dangerous__body_down: $BAD }';
  const [{ keys }] = readUpptime(tempFile('.upptimerc.yml', `sites: [${site}]`)).targets;
  expect(keys).toMatchObject({
    url: 'http://a.test/?r=1',
    expect_body: `Hi ${variable('WHO')}`,
    reject_body: variable('BAD'),
  });
});

test('sites whose names give the same slug get only their own outages', () => {
  const folder = tempFolder();
  const git = gitIn(folder);
  git('init');
  mkdirSync(join(folder, 'history'));
  tempFile(
    '.upptimerc.yml',
    'sites: [{ name: 商店, url: "https://a.test" }, { name: 博客, url: "https://b.test" }]',
    folder,
  );
  for (const [minute, written] of ['a up', 'b up', 'a down', 'b up', 'a up', 'b up'].entries()) {
    const [site, status] = written.split(' ');
    const version = `url: https://${site}.test\nstatus: ${status}\nlastUpdated: ${iso(START + minute * MINUTE_MS)}\n`;
    tempFile('history/.yml', version, folder);
    git('add', '.');
    git('commit', '-m', written);
  }
  const [shop, blog] = readUpptime(folder).targets.map(({ history }) => history());
  expect(shop.spans.filter(({ state }) => state === 'down')).toEqual([
    { state: 'down', from: START + 2 * MINUTE_MS, to: START + 4 * MINUTE_MS },
  ]);
  expect(blog.spans.map(({ state }) => state)).toEqual(['up']);
});
