import { SECOND_MS } from '@/lib/core/duration';
import { isoTime } from '@/lib/core/time-format';
import { inSeconds, uptimeOf } from '@/lib/core/timeline';
import { STATUSES, type Status } from '@/lib/core/types';
import { ApiError, badParameter, moment, wholeNumber, words } from './api-query';
import { latencyOf } from './latency';
import { checkedAt, latestLatencyMs, type Reading, type Service } from './reading';
import { storyPage, type Story } from './stories';
import { BAR_DAYS, LATENCY_RANGES } from './views';

const MOST_DAYS = 1830;
const RESULTS_A_PAGE = { usual: 100, most: 1000 };
const INCIDENTS_A_PAGE = { usual: 25, most: 100 };

function isoOrNull(at: number | null): string | null {
  return at === null ? null : isoTime(at);
}

function tagFilter(query: URLSearchParams): (tags: Record<string, string>) => boolean {
  const wanted = query.getAll('tag').filter(Boolean);
  if (wanted.some((tag) => !tag.includes(':'))) throw badParameter('tag', 'written as key:value');
  return (tags) =>
    wanted.every((tag) => Object.entries(tags).some(([key, value]) => `${key}:${value}` === tag));
}

/** The bodies of the read routes. Each field is listed by name, and those for admins only pass `forAdmins`. */
export class Api {
  constructor(
    private readonly reading: Reading,
    private readonly query: URLSearchParams,
  ) {}

  status(): object {
    const { reading, query } = this;
    const statuses = words(query, 'status', STATUSES);
    const groups = query.getAll('group').filter(Boolean);
    const hasTags = tagFilter(query);
    const services = reading.services.filter(
      ({ status, target }) =>
        (statuses.length === 0 || statuses.includes(status)) &&
        (groups.length === 0 || groups.includes(target.group ?? '')) &&
        hasTags(target.tags),
    );
    const count = (status: string): number => services.filter((service) => service.status === status).length;
    return {
      generated_at: isoTime(reading.now),
      status: reading.overall(),
      stale: !reading.worker.healthy,
      counts: Object.fromEntries(STATUSES.map((status) => [status, count(status)])),
      targets: services.map((service) => this.describe(service)),
    };
  }

  health(): { status: Status; stale: boolean; targets: object[] } {
    const { reading } = this;
    const targets = reading.services.map(({ target: { id, name }, status }) => ({ id, name, status }));
    return { status: reading.overall(), stale: !reading.worker.healthy, targets };
  }

  target(id: string): object {
    return this.describe(this.find(id));
  }

  days(id: string): object {
    const count = wholeNumber(this.query, 'days', MOST_DAYS) ?? BAR_DAYS;
    const { days, totals } = this.reading.history(this.find(id), count);
    return {
      timezone: this.reading.config.page.timezone,
      days: totals.map((day, index) => {
        const seconds = inSeconds(day);
        return {
          date: days[index]?.date,
          uptime: uptimeOf(day),
          up_seconds: seconds.up,
          degraded_seconds: seconds.degraded,
          down_seconds: seconds.down,
          maintenance_seconds: seconds.maintenance,
          unknown_seconds: seconds.unknown,
        };
      }),
    };
  }

  latency(id: string): object {
    const [range = '24h'] = words(this.query, 'range', LATENCY_RANGES);
    const { stepMs, points } = latencyOf(this.reading, this.find(id), range);
    return {
      range,
      step_seconds: stepMs / SECOND_MS,
      points: points.map(({ at, avgMs, minMs, maxMs, count }) => ({
        at: isoTime(at),
        avg_ms: avgMs,
        min_ms: minMs,
        max_ms: maxMs,
        count,
      })),
    };
  }

  results(id: string): object {
    const { row } = this.find(id);
    const limit = wholeNumber(this.query, 'limit', RESULTS_A_PAGE.most) ?? RESULTS_A_PAGE.usual;
    const before = moment(this.query, 'before') ?? Number.MAX_SAFE_INTEGER;
    const found = row ? this.reading.store.results.before(row.key, before, limit + 1) : [];
    const results = found.slice(0, limit).map(({ at, status, latencyMs, reason, detail }) => ({
      checked_at: isoTime(at),
      status,
      latency_ms: latencyMs,
      ...this.forAdmins({ reason, detail }),
    }));
    return { results, next_before: found.length > limit ? results.at(-1)?.checked_at : null };
  }

  incidents(): object {
    const limit = wholeNumber(this.query, 'limit', INCIDENTS_A_PAGE.most) ?? INCIDENTS_A_PAGE.usual;
    const { page, older } = storyPage(
      this.reading,
      limit,
      wholeNumber(this.query, 'before', Number.MAX_SAFE_INTEGER),
    );
    return { incidents: page.map((story) => this.describeIncident(story)), next_before: older };
  }

  private forAdmins(fields: object): object {
    return this.reading.audience === 'admin' ? fields : {};
  }

  private find(id: string): Service {
    const service = this.reading.find(id);
    if (!service) throw new ApiError(404, 'not_found', 'There is nothing at this address.');
    return service;
  }

  private describe(service: Service): object {
    const { target, status, row } = service;
    const { reason = null, detail = null } = row ?? {};
    return {
      id: target.id,
      name: target.name,
      group: target.group ?? null,
      status,
      checked_at: isoOrNull(checkedAt(service)),
      latency_ms: latestLatencyMs(service),
      uptime: this.reading.uptimes(this.reading.history(service)),
      ...this.forAdmins({ type: target.type, public: target.public, tags: target.tags, reason, detail }),
    };
  }

  private describeIncident(story: Story): object {
    const outages = story.outages.map(({ service, startedAt, endedAt, reason }) => ({
      target: service.target.id,
      started_at: isoTime(startedAt),
      ended_at: isoOrNull(endedAt),
      reason,
    }));
    return {
      id: story.id,
      title: story.title,
      status: story.updates[0]?.status,
      started_at: isoTime(story.startedAt),
      resolved_at: isoOrNull(story.resolvedAt),
      targets: Object.fromEntries(story.services.map(({ target }) => [target.id, 'down'])),
      updates: story.updates.map(({ status, message, at }) => ({ status, message, created_at: isoTime(at) })),
      ...this.forAdmins({ outages }),
    };
  }
}
