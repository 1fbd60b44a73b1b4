import type { Status } from './types';

export interface ServiceStatus {
  name: string;
  status: Status;
  critical: boolean;
  /** We check the service ourselves. */
  isPolled: boolean;
  /** A check-in that is new, and whose first call is not due yet. */
  isAwaited: boolean;
}

/** Whether we have no data on most of the services that we check. */
function isMostlyUnknown(services: readonly ServiceStatus[]): boolean {
  const polled = services.filter(({ isPolled, status }) => isPolled && status !== 'paused');
  return polled.filter(({ status }) => status === 'unknown').length > polled.length / 2;
}

/** `isMonitoring` is false while we cannot check, or cannot store the results. */
export function overallStatus(services: readonly ServiceStatus[], isMonitoring = true): Status {
  const any = (status: Status): boolean => services.some((service) => service.status === status);
  if (services.some(({ status, critical }) => status === 'down' && critical)) return 'down';
  if (any('down') || any('degraded')) return 'degraded';
  if (!isMonitoring || isMostlyUnknown(services)) return 'unknown';
  if (any('maintenance')) return 'maintenance';
  return any('up') ? 'up' : 'unknown';
}

const URGENCY: Status[] = ['down', 'degraded', 'unknown', 'maintenance', 'paused', 'up'];

export function problemsFirst<Item extends { status: Status }>(items: readonly Item[]): Item[] {
  return items.toSorted((a, b) => URGENCY.indexOf(a.status) - URGENCY.indexOf(b.status));
}
