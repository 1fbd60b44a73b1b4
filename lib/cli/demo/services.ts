import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import http from 'node:http';
import type { AddressInfo } from 'node:net';
import { stringify } from 'yaml';
import { DAY_MS } from '@/lib/base/core/duration';

interface SampleOutage {
  daysAgo: number;
  minutes: number;
  status: 'down' | 'degraded';
}

export interface DemoService {
  id: string;
  name: string;
  group: string;
  description?: string;
  /** The target's other config keys. `url` is where the demo server answers for this target. */
  keys(url: string): object;
  /** How many requests one check sends. The default is one. */
  requests?: number;
  latencyMs: number;
  /** The number that its check finds at a time. */
  valueAt?(at: number): number;
  /** How many days the service has been monitored. The default is the whole history. */
  ageDays?: number;
  failures: SampleOutage[];
}

const down = (daysAgo: number, minutes: number): SampleOutage => ({ daysAgo, minutes, status: 'down' });
const slow = (daysAgo: number, minutes: number): SampleOutage => ({ daysAgo, minutes, status: 'degraded' });

const german = (name: string, group: string, description?: string): object => ({
  de: { name, group, description },
});

/** Follows the time of day. */
function ordersAt(at: number): number {
  return Math.round(420 + 260 * Math.sin((2 * Math.PI * at) / DAY_MS) + 40 * Math.random());
}

const region = (id: string, name: string, failures: SampleOutage[]): DemoService => ({
  id,
  name: `Downloads from ${name}`,
  group: 'Internal',
  keys: (url) => ({ type: 'http', url, public: false }),
  latencyMs: 60,
  failures,
});

export const DEMO_SERVICES: DemoService[] = [
  {
    id: 'website',
    name: 'Website',
    group: 'Storefront',
    description: 'Shop and account pages',
    keys: (url) => ({
      type: 'http',
      url,
      objective: 99.9,
      translations: german('Website', 'Shop', 'Shop- und Kontoseiten'),
    }),
    latencyMs: 85,
    failures: [down(58, 3)],
  },
  {
    id: 'payments',
    name: 'Payments API',
    group: 'Storefront',
    description: 'Cards and refunds',
    keys: (url) => ({
      type: 'http_flow',
      steps: [
        { name: 'log in', url, method: 'POST', save: { token: '$.token' } },
        { name: 'list cards', url, headers: { authorization: 'Bearer {{token}}' } },
      ],
      objective: 99.95,
      translations: german('Zahlungs-API', 'Shop', 'Karten und Erstattungen'),
    }),
    requests: 2,
    latencyMs: 140,
    failures: [slow(77, 35), down(27, 47), down(26, 4), down(9, 18)],
  },
  {
    id: 'search',
    name: 'Search',
    group: 'Storefront',
    keys: (url) => ({ type: 'http', url, health_json: true, translations: german('Suche', 'Shop') }),
    latencyMs: 45,
    ageDays: 52,
    failures: [slow(12, 50), down(3, 12)],
  },
  {
    id: 'orders',
    name: 'Orders',
    group: 'Storefront',
    keys: (url) => ({
      type: 'http',
      url,
      value: '$.orders',
      show_value: { label: 'Orders per minute' },
      translations: { de: { name: 'Bestellungen', value_label: 'Bestellungen pro Minute' } },
    }),
    latencyMs: 55,
    valueAt: ordersAt,
    failures: [],
  },
  {
    id: 'downloads',
    name: 'Downloads',
    group: 'Platform',
    description: 'From three regions',
    keys: () => ({
      type: 'combined',
      of: ['eu', 'us', 'asia'],
      translations: german('Downloads', 'Plattform', 'Aus drei Regionen'),
    }),
    latencyMs: 0,
    // Its history follows from that of its members.
    ageDays: 0,
    failures: [],
  },
  {
    id: 'database',
    name: 'Database',
    group: 'Platform',
    keys: (url) => ({ type: 'http', url, translations: german('Datenbank', 'Plattform') }),
    latencyMs: 6,
    failures: [down(27, 4)],
  },
  {
    id: 'jobs',
    name: 'Job queue',
    group: 'Platform',
    description: 'Mail and exports',
    keys: (url) => ({
      type: 'http',
      url,
      expect_json: { waiting: '< 100' },
      translations: german('Warteschlange', 'Plattform', 'E-Mails und Exporte'),
    }),
    latencyMs: 14,
    failures: [],
  },
  {
    id: 'builds',
    name: 'Build server',
    group: 'Internal',
    description: 'Only the staff page shows this',
    keys: (url) => ({ type: 'http', url, public: false }),
    latencyMs: 30,
    failures: [down(41, 95), down(2, 22)],
  },
  region('eu', 'Europe', [down(34, 25), down(1, 55)]),
  region('us', 'America', []),
  region('asia', 'Asia', [down(65, 140)]),
];

/** A server on this machine that answers for every sample service. Resolves to its port. */
export async function startDemoTargets(): Promise<number> {
  const server = http.createServer((request, response) => {
    const { latencyMs = 0, requests = 1 } = DEMO_SERVICES.find(({ id }) => request.url === `/${id}`) ?? {};
    const answer = JSON.stringify({
      status: 'pass',
      token: 'sample-token',
      waiting: 3,
      orders: ordersAt(Date.now()),
    });
    setTimeout(() => response.end(answer), (latencyMs / requests) * (0.85 + 0.3 * Math.random()));
  });
  await once(server.listen(0, '127.0.0.1').unref(), 'listening');
  return (server.address() as AddressInfo).port;
}

export function demoConfig(services: readonly DemoService[], listen: string, port: number): string {
  const description = 'This is a demo. The history is made-up sample data; the checks from now on are live.';
  return stringify({
    // An explicit path is relative to the config file, even if $STATE_DIRECTORY is set.
    storage: { sqlite_path: 'data/statuspage.db' },
    server: {
      listen,
      brand_name: 'Demo',
      auto_refresh: '10s',
      admin: { user: 'demo', password: randomBytes(9).toString('base64url') },
    },
    page: {
      description,
      languages: ['de', 'fr', 'ja', 'ar'],
      translations: {
        de: {
          description: 'Dies ist eine Demo. Der Verlauf ist erfunden; die Prüfungen ab jetzt sind echt.',
        },
      },
      timezone: new Intl.DateTimeFormat().resolvedOptions().timeZone?.replace('Etc/Unknown', 'UTC'),
    },
    pages: [{ id: 'staff', public_url: '/staff', brand_name: 'Demo staff', access: 'login', description }],
    scheduler: { interval: '15s' },
    targets: services.map((service) => ({
      ...{ id: service.id, name: service.name, group: service.group, description: service.description },
      ...service.keys(`http://127.0.0.1:${port}/${service.id}`),
    })),
  });
}
