import { isFailure, isImpact, worstOf } from './levels';
import type { Status } from './types';

export interface ServiceStatus {
  name: string;
  status: Status;
  critical: boolean;
  /** We check the service, or its members, ourselves. */
  isCheckedByUs: boolean;
  /** A new check-in whose first call is not due yet, or a new inbound target that has had no event. */
  isAwaited: boolean;
}

/** Whether we have no data on most of the services that we check. */
function isMostlyUnknown(services: readonly ServiceStatus[]): boolean {
  const checked = services.filter(({ isCheckedByUs, status }) => isCheckedByUs && status !== 'paused');
  return checked.filter(({ status }) => status === 'unknown').length > checked.length / 2;
}

/** `isMonitoring` is false while we cannot check, or cannot store the results. */
export function overallStatus(services: readonly ServiceStatus[], isMonitoring = true): Status {
  const any = (status: Status): boolean => services.some((service) => service.status === status);
  const worstCritical = worstOf(services.map(({ status, critical }) => (critical ? status : undefined)));
  if (isFailure(worstCritical)) return worstCritical;
  if (services.some(({ status }) => isImpact(status))) return 'degraded';
  if (!isMonitoring || isMostlyUnknown(services)) return 'unknown';
  if (any('maintenance')) return 'maintenance';
  return any('up') ? 'up' : 'unknown';
}
