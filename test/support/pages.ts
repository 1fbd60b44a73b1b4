import { pagesOf } from '@/lib/data/config/pages';
import { ADMIN, AS_ADMIN } from './command';
import { shopWithSubscribers } from './customers';
import { basic } from './net';
import { addReaders } from './readers';
import { fake } from './rig';
import { serveRig } from './router';

/** How each page is reached, and what it shows. */
export const PAGES = {
  default: { base: '/up', headers: { host: 'status.test' }, shows: ['Apple', 'Common'] },
  bee: { base: '', headers: { host: 'bee.test' }, shows: ['Berry', 'Bread', 'Common'] },
  client: {
    base: '/client',
    headers: { host: 'status.test', ...basic('guest', 'pass') },
    shows: ['Berry', 'Cellar'],
  },
  staff: {
    base: '',
    headers: { host: 'staff.test', ...basic(ADMIN.user, ADMIN.password) },
    shows: ['Apple', 'Common', 'Berry', 'Bread', 'Cellar', 'Safe'],
  },
};

export const TARGETS = ['Apple', 'Common', 'Berry', 'Bread', 'Cellar', 'Safe'];

export const PAGES_CONFIG = {
  server: { public_url: 'https://status.test/up', admin: ADMIN },
  page: { show: { targets: ['Apple', 'Common'] } },
  pages: [
    {
      id: 'bee',
      public_url: 'https://bee.test',
      brand_name: 'Hive',
      show: { groups: ['BerryGroup', 'BreadGroup'], targets: 'Common' },
    },
    {
      id: 'client',
      public_url: '/client',
      access: { basic_auth: { user: 'guest', password: 'pass' } },
      show: { tags: { of: ['BerryTag', 'CellarTag'] } },
    },
    { id: 'staff', public_url: 'https://staff.test', access: 'login' },
  ],
  targets: TARGETS.map((name) =>
    fake(name, {
      group: `${name}Group`,
      description: `${name}Text`,
      tags: { of: `${name}Tag` },
      public: name !== 'Cellar' && name !== 'Safe',
    }),
  ),
};

/** A rig with four pages behind the real router, each with a subscriber named after it. */
export async function severalPages() {
  const rig = await shopWithSubscribers();
  rig.configure(PAGES_CONFIG);
  for (const { id, access } of pagesOf(rig.config))
    addReaders(rig.store, [`${id}@home.test`], null, rig.now, id, access);
  const served = await serveRig(rig);
  const get = (page, path, more = {}) =>
    served.ask('GET', PAGES[page].base + path, { ...PAGES[page].headers, ...more });
  return Object.assign(rig, {
    served,
    get,
    /** The cache polls on the real clock, so this makes it look now. */
    refresh: () => served.reload(),
    async titles(page) {
      served.reload();
      return JSON.parse((await get(page, '/api/v2/incidents.json')).text).incidents.map(({ name }) => name);
    },
    asAdmin: (path) => get('default', path, AS_ADMIN),
    /** One result for every target: down for those named. */
    failing(names, minutes = 1) {
      for (let minute = 0; minute < minutes; minute++) {
        rig.feed(
          TARGETS.filter((name) => !names.includes(name)),
          'u',
          '0s',
        );
        rig.feed(names, 'x');
      }
    },
  });
}
