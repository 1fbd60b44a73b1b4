import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { atEnd } from './cleanup';
import { serve } from './command';
import { tempFolder } from './files';
import { serveSwitch } from './net';
import { Rig } from './rig';

const HOUR = 3_600_000;
// The page is in a zone where it is midday, so that its date cannot change during a test.
const HOURS_AHEAD = 12 - new Date().getUTCHours();
export const timezone = `Etc/GMT${HOURS_AHEAD > 0 ? '-' : '+'}${Math.abs(HOURS_AHEAD)}`;

/** The page's date so many days ago. */
export function daysAgo(days) {
  return new Date(Date.now() + (HOURS_AHEAD - days * 24) * HOUR).toISOString().slice(0, 10);
}

/** Made once for a test file. Each shop gets a copy. */
let history;

function makeHistory(targets) {
  const rig = new Rig(
    { scheduler: { interval: '1h' }, targets },
    Date.parse(daysAgo(40)) - HOURS_AHEAD * HOUR,
  );
  const hours = Math.floor((Date.now() - rig.now) / HOUR);
  rig.feed(['Website', 'Payments'], 'u'.repeat(30 * 24 + 6), '1h');
  const outageAt = rig.now;
  rig.feed('Payments', 'xx'.padEnd(hours - 30 * 24 - 6, 'u'), '1h');
  rig.now = outageAt;
  rig.feed('Website', 'u'.repeat(hours - 30 * 24 - 6), '1h');
  rig.close();
  atEnd(() => (history = undefined));
  return { database: readFileSync(rig.path), outageAt };
}

/**
 * The built command, with 40 days of history: ten days ago Payments was down for two hours from 06:00.
 * `payments.status` decides what its checks find from now on.
 */
export async function serveShop(config = {}) {
  const [website, payments] = [await serveSwitch(), await serveSwitch()];
  const targets = [
    { name: 'Website', group: 'Storefront', description: 'Shop pages', type: 'http', url: website.url },
    { name: 'Payments', group: 'Storefront', type: 'http', url: payments.url },
    { name: 'Archive', type: 'http', url: `${website.url}/archive`, paused: true },
  ];
  const { database, outageAt } = (history ??= makeHistory(targets));
  const folder = tempFolder();
  mkdirSync(join(folder, 'data'));
  writeFileSync(join(folder, 'data/statuspage.db'), database);

  const server = { brand_name: 'Acme', ...config.server };
  const app = await serve({ targets, page: { timezone }, ...config, server }, { folder });
  return Object.assign(app, { payments, outageAt, folder });
}
