// Whether a storm of alerts in one POST holds up visitors or checks.
import { INTERVAL_MS, measure, TARGETS } from './busy';
import { show } from './figures';
import { seed } from './history';
import { serve, until, writeConfig } from './processes';
import { Targets } from './targets';

const ALERTS = 5000;
const SERVICES = 10;
const TOKEN = 'bench-0123456789abcdef';

/** Alerts with as much text as those of a Kubernetes cluster have. */
function bodyOf(status: 'firing' | 'resolved'): Blob {
  const alerts = Array.from({ length: ALERTS }, (_, index) => ({
    status,
    labels: {
      alertname: 'PodNotReady',
      severity: 'critical',
      service: `s${index % SERVICES}`,
      cluster: 'production-eu-1',
      namespace: 'storefront',
      pod: `storefront-7d9c6b5f4-${index}`,
      instance: `10.0.${index >> 8}.${index % 256}:8080`,
    },
    annotations: {
      summary: `The pod storefront-7d9c6b5f4-${index} is not ready`,
      description: 'The pod has failed its readiness probe for five minutes, and gets no traffic. '.repeat(2),
    },
    startsAt: '2026-03-10T12:00:00Z',
    endsAt: status === 'firing' ? '0001-01-01T00:00:00Z' : '2026-03-10T12:10:00Z',
    generatorURL: 'http://prometheus.test:9090/graph?g0.expr=pod_ready+%3D%3D+0&g0.tab=1',
    fingerprint: index.toString(16).padStart(16, '0'),
  }));
  return new Blob([JSON.stringify({ version: '4', groupKey: '{}:{}', truncatedAlerts: 0, alerts })]);
}

export async function inbound(folder: string): Promise<void> {
  const targets = await Targets.overHttp();
  const services = Array.from({ length: SERVICES }, (_, index) => `s${index}`);
  const file = writeConfig(folder, 'inbound', {
    scheduler: { interval_ms: INTERVAL_MS },
    targets: [
      ...targets.list(TARGETS, TARGETS),
      ...services.map((name) => ({ name, type: 'inbound', token: TOKEN, match: { service: name } })),
    ],
  });
  seed(file, 30);
  const ours = serve(file);
  const url = await ours.url();
  const post = async (body: Blob): Promise<void> => {
    const response = await fetch(`${url}/inbound/${TOKEN}`, { method: 'POST', body });
    if (!response.ok) throw new Error(`The POST gave ${response.status}: ${await response.text()}`);
  };
  const statusNow = async (): Promise<string> =>
    ((await (await fetch(`${url}/api/v1/targets/s0`)).json()) as { status: string }).status;

  const firing = bodyOf('firing');
  show('The body', firing.size / 1e6, 'MB');
  const steps = [
    ['Firing, until the page shows it', firing, 'down'],
    ['The same again', firing, 'down'],
    ['Resolved, until the page shows it', bodyOf('resolved'), 'up'],
  ] as const;
  for (const [step, body, status] of steps) {
    const { ms, longestWaitMs, checkDelayMs } = await measure(url, targets, async () => {
      await post(body);
      await until(async () => (await statusNow()) === status);
    });
    show(step, ms, 'ms');
    show('  Longest wait for / or /healthz', longestWaitMs, 'ms');
    show('  Longest delay of a check', checkDelayMs, 'ms');
  }
  await ours.stop();
}
