import { spawnSync } from 'node:child_process';
import { existsSync, readdirSync, realpathSync } from 'node:fs';
import { homedir } from 'node:os';
import { delimiter, join } from 'node:path';
import { run } from './project.js';

/** @param {string} parent @param {RegExp} name @returns {string[]} the newest first */
function versionedBins(parent, name) {
  const found = existsSync(parent) ? readdirSync(parent).filter((each) => name.test(each)) : [];
  return found
    .sort((a, b) => b.localeCompare(a, 'en', { numeric: true }))
    .map((each) => join(parent, each, 'bin'));
}

/** Where conda-forge's programs go. Not in root's home, since some tests run them as a user who cannot read it. */
const CONDA_FOLDER =
  process.getuid?.() === 0 ? '/opt/statuspage-tools' : join(homedir(), '.cache/statuspage-tools');

/** Programs that Debian lacks in the version that we need, each in an environment with these packages. */
const CONDA_TOOLS = {
  mysql: ['mysql-server=8.4', 'mysql-client=8.4'],
  node24: ['nodejs=24'],
  minio: ['minio-server'],
  litestream: ['litestream=0.5'],
  kubernetes: ['kubernetes-helm', 'kubernetes-server', 'etcd'],
};

/** The programs that the tests start, each with its names, its usual places and its Debian package. */
const TOOLS = {
  postgres: {
    names: ['postgres'],
    places: [
      ...versionedBins('/usr/lib/postgresql', /^\d/),
      ...versionedBins('/usr', /^pgsql-/),
      ...versionedBins('/opt/homebrew/opt', /^postgresql/),
    ],
    debian: 'postgresql',
  },
  redis: { names: ['redis-server', 'valkey-server'], places: [], debian: 'redis-server' },
  mariadbd: { names: ['mariadbd'], places: [], debian: 'mariadb-server' },
  'mariadb-install-db': { names: ['mariadb-install-db'], places: [], debian: 'mariadb-server' },
  dnsmasq: { names: ['dnsmasq'], places: [], debian: 'dnsmasq-base' },
  'node-exporter': {
    names: ['prometheus-node-exporter', 'node_exporter'],
    places: [],
    debian: 'prometheus-node-exporter',
  },
  ping: { names: ['ping'], places: ['/sbin'], debian: 'iputils-ping' },
  ip: { names: ['ip'], places: ['/sbin'], debian: 'iproute2' },
  nft: { names: ['nft'], places: ['/sbin'], debian: 'nftables' },
  htpasswd: { names: ['htpasswd'], places: [], debian: 'apache2-utils' },
  curl: { names: ['curl'], places: [], debian: 'curl' },
  wrk: { names: ['wrk'], places: [], debian: 'wrk' },
  'blackbox-exporter': {
    names: ['prometheus-blackbox-exporter', 'blackbox_exporter'],
    places: [],
    debian: 'prometheus-blackbox-exporter',
  },
  nginx: { names: ['nginx'], places: [], debian: 'nginx-light' },
  promtool: { names: ['promtool'], places: [], debian: 'prometheus' },
  prometheus: { names: ['prometheus'], places: [], debian: 'prometheus' },
  alertmanager: {
    names: ['prometheus-alertmanager', 'alertmanager'],
    places: [],
    debian: 'prometheus-alertmanager',
  },
  'monitoring-plugins': {
    names: ['check_dummy'],
    places: ['/usr/lib/nagios/plugins', '/usr/lib64/nagios/plugins'],
    debian: 'monitoring-plugins-basic',
  },
  'systemd-analyze': { names: ['systemd-analyze'], places: [], debian: 'systemd' },
  openssl: { names: ['openssl'], places: [], debian: 'openssl' },
  psql: { names: ['psql'], places: [], debian: 'postgresql-client' },
  'redis-cli': { names: ['redis-cli', 'valkey-cli'], places: [], debian: 'redis-tools' },
  mariadb: { names: ['mariadb'], places: [], debian: 'mariadb-client' },
  pgbouncer: { names: ['pgbouncer'], places: [], debian: 'pgbouncer' },
  postfix: { names: ['postfix'], places: [], debian: 'postfix' },
  lighttpd: { names: ['lighttpd'], places: [], debian: 'lighttpd' },
  apprise: { names: ['apprise'], places: [], debian: 'apprise' },
  dovecot: { names: ['pop3-login'], places: ['/usr/lib/dovecot'], debian: 'dovecot-pop3d dovecot-imapd' },
  faketime: {
    names: ['libfaketimeMT.so.1'],
    places: ['x86_64', 'aarch64'].map((machine) => `/usr/lib/${machine}-linux-gnu/faketime`),
    debian: 'libfaketime',
  },
  git: { names: ['git'], places: [], debian: 'git' },
  caddy: { names: ['caddy'], places: [], debian: 'caddy' },
  tinyproxy: { names: ['tinyproxy'], places: [], debian: 'tinyproxy-bin' },
  'gnutls-serv': { names: ['gnutls-serv'], places: [], debian: 'gnutls-bin' },
  certutil: { names: ['certutil'], places: [], debian: 'libnss3-tools' },
  firefox: { names: ['firefox-esr', 'firefox'], places: [], debian: 'firefox-esr' },
  chromium: {
    // The first is the same browser without its window, and starts several times faster.
    names: [
      'chromium-headless-shell',
      'chromium',
      'chromium-browser',
      'google-chrome',
      'Chromium',
      'Google Chrome',
    ],
    places: ['/Applications/Chromium.app/Contents/MacOS', '/Applications/Google Chrome.app/Contents/MacOS'],
    debian: 'chromium-headless-shell',
  },
};

/** @typedef {keyof typeof TOOLS} Tool */

/** @param {Tool} tool */
function locate(tool) {
  const { names, places } = TOOLS[tool];
  const folders = [
    ...(process.env.PATH ?? '').split(delimiter),
    '/usr/bin',
    '/usr/sbin',
    '/usr/local/bin',
    ...places,
  ];
  const path = names.flatMap((name) => folders.map((folder) => join(folder, name))).find(existsSync);
  // initdb is beside the real postgres, and not always beside a link to it.
  return path && tool === 'postgres' ? realpathSync(path) : path;
}

/** @param {Tool[]} tools */
function installCommand(tools) {
  return `sudo apt-get install ${tools.map((tool) => TOOLS[tool].debian).join(' ')}`;
}

/** @param {Tool} tool */
export function toolPath(tool) {
  const path = locate(tool);
  if (!path) throw new Error(`The tests need ${tool}. Run: ${installCommand([tool])}`);
  return path;
}

/** @param {Tool[]} tools */
export function ensureTools(tools) {
  const missing = tools.filter((tool) => !locate(tool));
  if (missing.length === 0) return;
  if (process.getuid?.() !== 0 || !existsSync('/usr/bin/apt-get')) {
    console.error(
      `The tests need ${missing.join(', ')}. On Debian or Ubuntu, run:\n\n  ${installCommand(missing)}\n`,
    );
    process.exit(1);
  }
  const packages = missing.flatMap((tool) => TOOLS[tool].debian.split(' '));
  // Without this setting, installing Postfix would make this machine a mail server.
  if (missing.includes('postfix'))
    spawnSync('debconf-set-selections', {
      input: 'postfix postfix/main_mailer_type select No configuration',
    });
  run('apt-get', ['update', '-qq']);
  run('apt-get', ['install', '-y', '-qq', '--no-install-recommends', ...packages], {
    DEBIAN_FRONTEND: 'noninteractive',
  });
}

/** @typedef {keyof typeof CONDA_TOOLS} CondaTool */

/** The folder that contains the tool's `bin`. @param {CondaTool} tool */
export function condaPrefix(tool) {
  return join(CONDA_FOLDER, tool);
}

/** @param {CondaTool[]} tools */
export function ensureCondaTools(tools) {
  for (const tool of tools.filter((each) => !existsSync(join(condaPrefix(each), 'bin')))) {
    const args = ['create', '-y', '-q', '-p', condaPrefix(tool), '-c', 'conda-forge', ...CONDA_TOOLS[tool]];
    if (spawnSync('micromamba', ['--version']).status !== 0) {
      console.error(
        `The tests need ${CONDA_TOOLS[tool].join(' and ')} from conda-forge. Install micromamba, or run this with conda in its place:\n\n  micromamba ${args.join(' ')}\n`,
      );
      process.exit(1);
    }
    run('micromamba', args);
  }
}
