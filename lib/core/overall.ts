import { listOf } from './text';
import type { Status } from './types';

interface Service {
  name: string;
  status: Status;
  critical: boolean;
}

export function overallStatus(services: readonly Service[]): Status {
  const any = (status: Status): boolean => services.some((service) => service.status === status);
  if (services.some(({ status, critical }) => status === 'down' && critical)) return 'down';
  if (any('down') || any('degraded')) return 'degraded';
  if (any('maintenance')) return 'maintenance';
  return any('up') ? 'up' : 'unknown';
}

/** `Search is`, `Search and Mail are`, `7 services are`. */
function subjectOf(names: readonly string[], verb: readonly [one: string, many: string]): string {
  const subject = names.length > 2 ? `${names.length} services` : listOf(names);
  return `${subject} ${verb[names.length === 1 ? 0 : 1]}`;
}

const TROUBLE: readonly [Status, string][] = [
  ['down', 'down'],
  ['degraded', 'degraded'],
  ['maintenance', 'under maintenance'],
];

/** The banner's sentence. It says "all" only when it is all. */
export function headline(services: readonly Service[]): string {
  const named = (status: Status): string[] =>
    services.filter((service) => service.status === status).map(({ name }) => name);
  for (const [status, words] of TROUBLE) {
    const names = named(status);
    if (names.length > 2 && names.length === services.length) return `All systems are ${words}`;
    if (names.length > 0) return `${subjectOf(names, ['is', 'are'])} ${words}`;
  }
  const up = named('up').length;
  if (services.length === 0) return 'No services are listed yet';
  if (up === 0) return 'No current data';
  return up === services.length
    ? 'All systems operational'
    : `${up} of ${services.length} services operational`;
}

const URGENCY: Status[] = ['down', 'degraded', 'unknown', 'maintenance', 'paused', 'up'];

export function problemsFirst<Item extends { status: Status }>(items: readonly Item[]): Item[] {
  return items.toSorted((a, b) => URGENCY.indexOf(a.status) - URGENCY.indexOf(b.status));
}
