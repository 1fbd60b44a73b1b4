import { SECOND_MS } from '@/lib/base/core/duration';
import { isPass, LEVELS } from '@/lib/base/core/levels';
import { mapValues } from '@/lib/base/core/lists';
import { INSTANCE_STATES } from '@/lib/base/core/standby';
import { uptimeOf } from '@/lib/base/core/timeline';
import type { Status } from '@/lib/base/core/types';
import { VERSION } from '@/lib/base/host/install';
import { loadPackage } from '@/lib/base/host/packages';
import { activeChannels } from '@/lib/data/config/sections/notifier';
import { bannerOf } from '@/lib/domain/views/banner';
import type { MonitorProblem } from '@/lib/domain/views/console-types';
import { locationItems, verdictsOf } from '@/lib/domain/views/locations';
import { monitorProblems } from '@/lib/domain/views/problems';
import {
  checkedAt,
  latestLatencyMs,
  latestMeasure,
  type Service,
  type StatusReader,
} from '@/lib/domain/views/reader';
import { statusesInUse } from '@/lib/domain/views/statuses';
import type { Content } from '@/lib/routes/http/content';
import { READ_METHODS, type Route } from '@/lib/routes/http/route';

type Labels = Record<string, string>;
/** A value that is not known is null, and its series is left out. */
type Sample = [value: number | null, labels?: Labels];

interface Metric {
  name: string;
  help: string;
  samples: Sample[];
}

function metric(name: string, help: string, samples: Sample[] | number): Metric {
  return { name: `statuspage_${name}`, help, samples: typeof samples === 'number' ? [[samples]] : samples };
}

function seconds(ms: number | null): number | null {
  return ms === null ? null : ms / SECOND_MS;
}

function isUp(status: Status): number | null {
  return LEVELS[status].countsAs === 'nothing' ? null : Number(isPass(status));
}

function byTarget({ services }: StatusReader, samplesOf: (service: Service) => Sample[]): Sample[] {
  return services.flatMap((service) => {
    const { id, name, group = '' } = service.target;
    return samplesOf(service).map(([value, more]): Sample => [value, { id, name, group, ...more }]);
  });
}

function targetMetrics(reader: StatusReader): Metric[] {
  const each = (samplesOf: (service: Service) => Sample[]): Sample[] => byTarget(reader, samplesOf);
  const statuses = statusesInUse(reader);
  const oneOfStatuses = (current: Status): Sample[] =>
    statuses.map((status) => [Number(status === current), { status }]);
  const uptimes = (service: Service): Sample[] =>
    Object.entries(mapValues(reader.totalsByRange(service), uptimeOf)).map(([range, percent]) => [
      percent === null ? null : Math.round(percent * 100) / 10_000,
      { range },
    ]);
  return [
    metric('status', '1 for the overall status, 0 for the others.', oneOfStatuses(bannerOf(reader).status)),
    metric(
      'target_status',
      "1 for a target's status, 0 for the others.",
      each(({ status }) => oneOfStatuses(status)),
    ),
    metric(
      'target_up',
      '1 while up or degraded, 0 in an outage, else absent.',
      each(({ status }) => [[isUp(status)]]),
    ),
    metric(
      'target_latency_seconds',
      'How long the last check took, if it passed.',
      each((service) => [[seconds(latestLatencyMs(service))]]),
    ),
    metric('target_uptime_ratio', 'Uptime as the page shows it, from 0 to 1.', each(uptimes)),
    metric(
      'target_checked_timestamp_seconds',
      'When the last check began.',
      each((service) => [[seconds(checkedAt(service))]]),
    ),
    metric('monitoring_up', '1 while checks run and are stored.', Number(reader.worker.healthy)),
  ];
}

/** The metrics of targets and locations that only admins see. */
function findingMetrics(reader: StatusReader): Metric[] {
  const values = byTarget(reader, (service) => {
    const measure = latestMeasure(service);
    return measure ? [[measure.value, { unit: measure.unit }]] : [];
  });
  const verdicts = byTarget(reader, (service) =>
    verdictsOf(reader, service).map(({ location, status }): Sample => [1, { location, verdict: status }]),
  );
  const contacts = locationItems(reader).map(({ name, heardAt }): Sample => [
    seconds(heardAt ?? 0),
    { location: name },
  ]);
  return [
    metric('target_value', 'The number that the last check found, in its unit.', values),
    metric('target_location_verdict', '1 for what a location saw in the last round.', verdicts),
    metric(
      'location_last_contact_timestamp_seconds',
      'When a location last answered, or 0 if it never has.',
      contacts,
    ),
  ];
}

function problemMetrics(reader: StatusReader): Metric[] {
  const problems = monitorProblems(reader);
  const failingSeconds = (kind: MonitorProblem['kind'], name: string | null = null): number =>
    (reader.now - (problems.find((each) => each.kind === kind && each.name === name)?.since ?? reader.now)) /
    SECOND_MS;
  return [
    metric(
      'config_last_reload_successful',
      '0 while the config file has errors.',
      Number(!reader.configRejection),
    ),
    metric(
      'channel_failing_seconds',
      'For how long alerts have not reached a channel, or 0.',
      activeChannels(reader.config.notifier).map(({ name }) => [
        failingSeconds('channel', name),
        { channel: name },
      ]),
    ),
    metric(
      'subscriber_mail_failing_seconds',
      'For how long mail has not reached subscribers, or 0.',
      failingSeconds('subscribers'),
    ),
  ];
}

function standbyMetrics({ worker: { standby } }: StatusReader): Metric[] {
  if (!standby) return [];
  const states = standby.instances.flatMap(({ address, state: current }) =>
    INSTANCE_STATES.map((state): Sample => [Number(state === current), { address, state }]),
  );
  return [
    metric('instance_state', "1 for an instance's state, 0 for the others.", states),
    metric('replica_lag_seconds', "The age of the replica's data.", [[seconds(standby.replicaLagMs)]]),
  ];
}

function processMetrics({ store, worker, now }: StatusReader): Metric[] {
  const { deliveries, oldestAt } = store.backlog.size();
  const { user, system } = process.cpuUsage();
  return [
    metric(
      'scheduler_lag_seconds',
      'The longest that a due check waited in the last minute or two.',
      worker.lagMs / SECOND_MS,
    ),
    metric('checks_total', 'Checks finished.', worker.checks),
    metric('outbox_pending', 'Deliveries of alerts that are waiting.', deliveries),
    metric(
      'outbox_oldest_age_seconds',
      'How long the oldest of those has waited.',
      Math.max(0, now - (oldestAt ?? now)) / SECOND_MS,
    ),
    metric('database_size_bytes', 'The size of the database, without its log.', store.sizeBytes()),
    metric('process_cpu_seconds_total', 'CPU time used.', (user + system) / 1e6),
    metric('process_resident_memory_bytes', 'Resident memory.', process.memoryUsage.rss()),
    metric(
      'process_start_time_seconds',
      'When the process started.',
      Math.floor(performance.timeOrigin / SECOND_MS),
    ),
    metric('build_info', 'The versions that are running.', [
      [1, { version: VERSION, node: process.version }],
    ]),
  ];
}

function metricsOf(reader: StatusReader): Metric[] {
  return [
    ...targetMetrics(reader),
    ...(reader.audience === 'admin'
      ? [
          ...findingMetrics(reader),
          ...problemMetrics(reader),
          ...standbyMetrics(reader),
          ...processMetrics(reader),
        ]
      : []),
  ];
}

/** Writes Prometheus's text format. prom-client is loaded on the first scrape. */
async function exposition(metrics: Metric[]): Promise<Content> {
  const { Counter, Gauge, Registry } = loadPackage('prom-client');
  const registry = new Registry();
  for (const { name, help, samples } of metrics) {
    const options = { name, help, labelNames: Object.keys(samples[0]?.[1] ?? {}), registers: [registry] };
    const series = name.endsWith('_total') ? new Counter(options) : new Gauge(options);
    for (const [value, labels = {}] of samples) if (value !== null) series.inc(labels, value);
  }
  return { status: 200, type: registry.contentType, body: Buffer.from(await registry.metrics()) };
}

export const metricsRoute: Route = {
  methods: READ_METHODS,
  path: '/metrics',
  access: 'visitor-or-admin',
  cached: true,
  handle: ({ site, audience }) => exposition(site.read(audience, metricsOf)),
};
