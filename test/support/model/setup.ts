// The oracle's own model of the config: which pages there are, how open they are, and what they show.
export const MINUTE = 60_000;
export const DAY = 86_400_000;
export const OPENNESS = { login: 0, basic_auth: 1, public: 2 };

export const KINDS = ['email', 'slack', 'teams', 'discord', 'webhook'];

/** Each is in its service's id, name, group, description and address, and in nothing else. */
const STEMS = ['Papaya', 'Quince', 'Lychee', 'Banana', 'Tomato'];
const ANY_STEM = new RegExp(STEMS.join('|'), 'gi');

export function stemsIn(text) {
  const found = new Set(text.match(ANY_STEM)?.map((stem) => stem.toLowerCase()));
  return STEMS.filter((stem) => found.has(stem.toLowerCase()));
}

export function newService(stem, more = {}) {
  return { stem, id: stem.toLowerCase(), name: stem, isPublic: true, isListed: true, host: 1, ...more };
}

const SHORT_TIMERS = {
  scheduler: { interval: '5d', recheck: '1m' },
  notifier: { down_threshold: '2m', degraded_threshold: '5m', group_wait: '0s', group_interval: '1m' },
  incidents: { relapse_window: '3m' },
};
/** The rig would set these two to 0s if they were left out. */
const DEFAULT_TIMERS = { notifier: { group_wait: undefined, group_interval: undefined } };

export class Setup {
  services = STEMS.map((stem, index) => newService(stem, { isPublic: index < 3 }));
  /** By id, the services that have been in the config. */
  byId = new Map();
  /** `show` has stems. `password` and `user` count up when that login is replaced. */
  allPages = [
    { id: 'default', access: 'public', show: ['Papaya', 'Quince'] },
    { id: 'brand', access: 'public', show: ['Quince', 'Lychee'] },
    { id: 'client', access: 'basic_auth', show: ['Lychee', 'Banana'] },
    { id: 'staff', access: 'login', show: null },
  ].map((page) => ({ ...page, isListed: true, password: 1, brand: 1 }));
  user = 1;
  /** As in the config, but with `services` in place of `targets`. */
  windows = [];

  constructor({ hasDefaultTimers, hasApproval }) {
    this.hasApproval = hasApproval;
    this.timers = hasDefaultTimers ? DEFAULT_TIMERS : SHORT_TIMERS;
  }

  get listed() {
    return this.services.filter(({ isListed }) => isListed);
  }

  get pages() {
    return this.allPages.filter(({ isListed }) => isListed);
  }

  withIds(ids) {
    return ids.map((id) => this.byId.get(id));
  }

  /** Whether the page would show the service if both were in the config. */
  admits({ id, access, show }, { stem, isPublic }) {
    const takesPrivate =
      id !== 'default' && (access === 'login' || (access === 'basic_auth' && show !== null));
    return (isPublic || takesPrivate) && (show?.includes(stem) ?? true);
  }

  shows(page, service) {
    return page.isListed && service.isListed && this.admits(page, service);
  }

  shownOn(page) {
    return this.services.filter((service) => this.shows(page, service));
  }

  /** Where an incident or a window shows. `named` has the ids of the pages that an operator chose. */
  pagesFor(services, named = null) {
    return this.pages.filter((page) =>
      named ? named.includes(page.id) : services.some((service) => this.shows(page, service)),
    );
  }

  /** The user and the password with which a visitor opens the page. */
  loginTo({ id, access, password }) {
    if (access === 'basic_auth') return { user: 'guest', password: `${id}-secret-${password}` };
    return access === 'login' ? { user: `viewer${this.user}`, password: 'viewer-secret' } : undefined;
  }

  /** The config, as an operator would write it. */
  written() {
    for (const service of this.services) this.byId.set(service.id, service);
    const [main, ...further] = this.pages;
    const { user, password } = this.loginTo({ access: 'login' });
    return {
      ...this.timers,
      incidents: { ...this.timers.incidents, approval: this.hasApproval },
      server: { public_url: 'https://default.test', basic_auth: this.loginTo(main) },
      auth: { users: [{ name: user, password, role: 'viewer' }] },
      page: { show: this.writtenShow(main) },
      pages: further.map((page) => ({
        id: page.id,
        public_url: `https://${page.id}.test`,
        brand_name: `${page.id} ${page.brand}`,
        access: page.access === 'basic_auth' ? { basic_auth: this.loginTo(page) } : page.access,
        show: this.writtenShow(page),
      })),
      notifier: {
        ...this.timers.notifier,
        smtp: { host: 'relay.test', from: 'status@default.test', to: [] },
        channels: [{ name: 'ops', type: 'webhook', url: 'http://ops.test/' }],
      },
      subscribers: {
        enabled: true,
        kinds: KINDS,
        allow_networks: ['127.0.0.1'],
        mails_per_minute: 600_000,
        channels: [{ name: 'customers', type: 'webhook', url: 'http://customers.test/' }],
      },
      targets: this.listed.map(({ stem, id, name, isPublic, host }) => ({
        id,
        name,
        type: 'tcp',
        addr: `${stem.toLowerCase()}${host}.test:1`,
        group: `${stem} group`,
        description: `About ${stem}`,
        public: isPublic,
      })),
      maintenance: this.windows.map(({ services, ...window }) => ({
        ...window,
        targets: services.map(({ id }) => id),
      })),
    };
  }

  /** The first service is chosen by its id where the config allows that, and the others by their groups. */
  writtenShow(page) {
    if (!page.show) return undefined;
    const first = this.shownOn(page).find(({ stem }) => stem === page.show[0]);
    const groups = page.show.slice(first ? 1 : 0).map((stem) => `${stem} group`);
    return { targets: first ? [first.id] : [], groups };
  }
}
