// Installs the packed package and the last commit as users do, and runs each as an ordinary user: the package on
// Node 24, and the commit on this Node.
// This script is separate from `npm test` because it fetches from the npm registry and compiles SQLite twice.
import assert from 'node:assert/strict';
import { execFileSync, spawn } from 'node:child_process';
import { EventEmitter, once } from 'node:events';
import { chmodSync, mkdirSync, mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { text } from 'node:stream/consumers';
import { pathToFileURL } from 'node:url';
import { ROOT, run } from './project.js';
import { condaPrefix, ensureCondaTools, ensureTools, toolPath } from './test-tools.js';

const USER = process.getuid?.() === 0 ? { uid: 65_534, gid: 65_534 } : {};
const scratch = mkdtempSync(join(tmpdir(), 'statuspage-package-'));
chmodSync(scratch, 0o755);
process.on('exit', () => {
  execFileSync('chmod', ['-R', 'u+w', scratch]);
  rmSync(scratch, { recursive: true });
});

/** @param {string} url */
async function get(url) {
  const response = await fetch(url);
  assert.equal(response.status, 200, url);
  return response.text();
}

/**
 * @param {string[]} args
 * @param {import('node:child_process').SpawnOptions} options
 * @param {RegExp} expected on the home page
 * @param {() => Promise<void>} [before] is awaited before the page is asked for
 */
async function assertServes(args, options, expected, before) {
  const child = spawn('statuspage', args, {
    ...options,
    stdio: ['ignore', 'pipe', 'inherit'],
    timeout: 120_000,
  });
  const exited = once(child, 'exit');
  try {
    const url = /http:\S+/.exec(String(await Promise.race([once(child.stdout, 'data'), exited])))?.[0];
    assert.ok(url, `statuspage ${args.join(' ')} did not start`);
    await before?.();
    const html = await get(url);
    assert.match(html, expected);
    for (const [, path = ''] of html.matchAll(/(?:src|href)="(\/[^"]*)"/g))
      await get(new URL(path, url).href);
    for (const path of ['/healthz', '/metrics']) await get(url + path);
  } finally {
    child.kill();
  }
  assert.deepEqual(await exited, [0, null]);
}

/**
 * A service fails and recovers, and the operator gets one mail for each event.
 * @param {import('node:child_process').SpawnOptions & { cwd: string }} options
 */
async function assertAlerts(options) {
  const { SMTPServer } = await import('smtp-server');
  /** @type {string[]} */
  const subjects = [];
  const arrivals = new EventEmitter();
  const mail = new SMTPServer({
    authOptional: true,
    disabledCommands: ['STARTTLS'],
    disableReverseLookup: true,
    async onData(stream, _, done) {
      subjects.push(/^Subject: (.*)$/m.exec(await text(stream))?.[1] ?? '');
      done();
      arrivals.emit('mail');
    },
  });
  const web = createServer((_, response) => response.writeHead(subjects.length === 0 ? 503 : 200).end());
  const [mailPort, webPort] = await Promise.all(
    [mail.server, web].map(async (server) => {
      await once(server.listen(0, '127.0.0.1'), 'listening');
      return /** @type {import('node:net').AddressInfo} */ (server.address()).port;
    }),
  );
  const smtp = { host: '127.0.0.1', port: mailPort, to: 'ops@shop.test' };
  const config = {
    server: { listen: '127.0.0.1:0' },
    page: { language: 'de' },
    storage: { sqlite_path: 'alerts.db' },
    notifier: { down_threshold: 0, group_wait: 0, group_interval: 0, smtp },
    targets: [{ name: 'Shop', type: 'http', url: `http://127.0.0.1:${webPort}/`, interval: '1s' }],
  };
  writeFileSync(join(options.cwd, 'alerts.yaml'), JSON.stringify(config));
  await assertServes(
    ['serve', '-c', 'alerts.yaml', '--log-level', 'error'],
    options,
    /Ausfall: Shop/,
    async () => {
      while (subjects.length < 2) await once(arrivals, 'mail', { signal: AbortSignal.timeout(60_000) });
    },
  );
  assert.deepEqual(subjects, ['[Status] DOWN: Shop', '[Status] RECOVERY: Shop']);
  mail.close();
  web.close();
}

/**
 * @param {string} name
 * @param {string} source
 * @param {{ isGlobal: boolean, nodePrefix?: string }} how `nodePrefix` is the folder of another Node than this one
 */
async function installAndRun(name, source, { isGlobal, nodePrefix }) {
  const nodeBin = nodePrefix ? join(nodePrefix, 'bin') : dirname(process.execPath);
  const prefix = join(scratch, name);
  mkdirSync(prefix);
  if (!isGlobal)
    writeFileSync(join(prefix, 'package.json'), JSON.stringify({ allowScripts: { 'better-sqlite3': true } }));
  const flags = [
    ...(isGlobal ? ['--global', '--allow-scripts=better-sqlite3'] : []),
    '--prefer-offline',
    '--no-audit',
    '--no-fund',
  ];
  run('npm', ['install', '--prefix', prefix, ...flags, source], {
    JOBS: 'max',
    PATH: `${nodeBin}:${process.env.PATH}`,
    ...(nodePrefix && { npm_config_nodedir: nodePrefix }),
  });
  const bin = join(prefix, isGlobal ? 'bin' : 'node_modules/.bin');
  execFileSync('chmod', ['-R', 'a+rX,a-w', prefix]);

  const cwd = mkdtempSync(join(scratch, 'user-'));
  chmodSync(cwd, 0o777);
  const env = {
    ...process.env,
    PATH: [bin, nodeBin, '/usr/bin', '/bin'].join(':'),
    HOME: '/nonexistent',
  };
  const options = { ...USER, cwd, env };
  execFileSync(
    'statuspage',
    ['init', '--listen', '127.0.0.1:0', '--public-url', 'https://example.com/status'],
    options,
  );
  execFileSync(
    'statuspage',
    ['target', 'add', 'tcp://127.0.0.1:1', '--name', 'Status page', '--force'],
    options,
  );
  await assertServes(['serve', '--log-level', 'error'], options, /Status page/);
  await assertServes(['demo', '--listen', '127.0.0.1:0', '--log-level', 'error'], options, /Payments API/);
  assert.match(String(execFileSync('statuspage', ['report', '--format', 'csv'], options)), /"Status page"/);
  assert.match(String(execFileSync('statuspage', ['hash-password'], { ...options, input: 'x' })), /^\$2b\$/);
  await assertAlerts(options);
  const version = String(execFileSync('node', ['--version'], options)).trim();
  const megabytes = parseInt(String(execFileSync('du', ['-sk', prefix]))) / 1024;
  console.log(
    `From ${name}, on Node ${version}: init, serve, demo, report and alerts work. Installed size: ${Math.round(megabytes)} MB.`,
  );
}

function assertSelfContained() {
  const links = readdirSync(join(ROOT, '.next'), { recursive: true, withFileTypes: true }).filter((each) =>
    each.isSymbolicLink(),
  );
  assert.deepEqual(links, [], 'npm pack drops symlinks, so app code must not import an external package');
  const { dependencies } = JSON.parse(readFileSync(join(ROOT, 'package.json'), 'utf8'));
  for (const file of readdirSync(join(ROOT, 'dist')).filter((name) => name.endsWith('.js'))) {
    const imports = readFileSync(join(ROOT, 'dist', file), 'utf8').matchAll(
      /(?: from |\bimport\()"((?:@[\w-]+\/)?[\w-]+)["/]/g,
    );
    for (const [, name = ''] of imports)
      assert.ok(name in dependencies, `${file} imports ${name}, which is no dependency`);
  }
}

/** @param {string} name */
function assertSoundUnit(name) {
  const analyze = toolPath('systemd-analyze');
  const unit = join(ROOT, name);
  assert.equal(String(execFileSync('sh', ['-c', '"$0" verify "$1" 2>&1', analyze, unit])), '');
  const report = String(execFileSync(analyze, ['security', '--offline=true', '--threshold=25', unit]));
  console.log(report.trim().split('\n').at(-1));
}

if (process.platform === 'linux') {
  ensureTools(['systemd-analyze']);
  for (const unit of ['statuspage.service', 'statuspage-probe@.service', 'statuspage-litestream.service'])
    assertSoundUnit(unit);
}
ensureCondaTools(['node24']);
run('npm', ['pack', '--loglevel=warn', '--pack-destination', scratch]);
assertSelfContained();
await installAndRun('tarball', join(scratch, readdirSync(scratch).join()), {
  isGlobal: true,
  nodePrefix: condaPrefix('node24'),
});
// Not global: npm prepares the clone with a second install into the same global folder, and the two can collide.
await installAndRun('git', `git+${pathToFileURL(ROOT).href.replace(/\/$/, '')}`, { isGlobal: false });
