import { existsSync, readdirSync, realpathSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { run } from './project.js';

/** @param {string} parent @param {RegExp} name @returns {string[]} the newest first */
function versionedBins(parent, name) {
  const found = existsSync(parent) ? readdirSync(parent).filter((each) => name.test(each)) : [];
  return found
    .sort((a, b) => b.localeCompare(a, 'en', { numeric: true }))
    .map((each) => join(parent, each, 'bin'));
}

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
  curl: { names: ['curl'], places: [], debian: 'curl' },
  wrk: { names: ['wrk'], places: [], debian: 'wrk' },
  'blackbox-exporter': {
    names: ['prometheus-blackbox-exporter', 'blackbox_exporter'],
    places: [],
    debian: 'prometheus-blackbox-exporter',
  },
  nginx: { names: ['nginx'], places: [], debian: 'nginx-light' },
  promtool: { names: ['promtool'], places: [], debian: 'prometheus' },
  'systemd-analyze': { names: ['systemd-analyze'], places: [], debian: 'systemd' },
  chromium: {
    names: ['chromium', 'chromium-browser', 'google-chrome', 'Chromium', 'Google Chrome'],
    places: ['/Applications/Chromium.app/Contents/MacOS', '/Applications/Google Chrome.app/Contents/MacOS'],
    debian: 'chromium',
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
  const packages = missing.map((tool) => TOOLS[tool].debian);
  run('apt-get', ['update', '-qq']);
  run('apt-get', ['install', '-y', '-qq', '--no-install-recommends', ...packages], {
    DEBIAN_FRONTEND: 'noninteractive',
  });
}
