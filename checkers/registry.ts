import { alertmanager } from './alertmanager';
import type { Checker } from './checker';
import { checkin } from './checkin';
import { combined } from './combined';
import { command } from './command';
import { dns } from './dns';
import { domain } from './domain';
import { evm } from './evm';
import { evmEvents } from './evm-events';
import { grpc } from './grpc';
import { http } from './http';
import { httpFlow } from './http-flow';
import { inbound } from './inbound';
import { laravelJobs } from './laravel-jobs';
import { manual } from './manual';
import { mysql } from './mysql';
import { ping } from './ping';
import { postgres } from './postgres';
import { prometheus } from './prometheus';
import { promql } from './promql';
import { redis } from './redis';
import { redisQueue } from './redis-queue';
import { withAddresses } from './shared/addresses';
import { withNameLookup } from './shared/name-lookup';
import { soap } from './soap';
import { tcp } from './tcp';
import { tls } from './tls';
import { vendor } from './vendor';
import { websocket } from './websocket';

const registry = {
  http: withAddresses(http),
  soap: withNameLookup(soap),
  postgres: withNameLookup(postgres),
  mysql: withNameLookup(mysql),
  redis: withNameLookup(redis),
  tcp: withAddresses(withNameLookup(tcp)),
  laravel_jobs: withNameLookup(laravelJobs),
  tls: withAddresses(withNameLookup(tls)),
  dns,
  ping: withNameLookup(ping),
  checkin,
  prometheus: withNameLookup(prometheus),
  promql: withNameLookup(promql),
  alertmanager: withNameLookup(alertmanager),
  inbound,
  evm: withNameLookup(evm),
  evm_events: withNameLookup(evmEvents),
  http_flow: httpFlow,
  websocket: withNameLookup(websocket),
  grpc: withNameLookup(grpc),
  domain: withNameLookup(domain),
  vendor: withNameLookup(vendor),
  redis_queue: withNameLookup(redisQueue),
  command,
  manual,
  combined,
};

export type CheckType = keyof typeof registry;
export const CHECK_TYPES = Object.keys(registry) as [CheckType, ...CheckType[]];
export const checkers: Record<CheckType, Checker> = registry;

/** Whether the time that a check of this type takes is the service's response time. */
export function hasLatency(type: CheckType): boolean {
  return !checkers[type].fedBy && !checkers[type].asksSource;
}

export function mayBePartial({ type, options }: { type: CheckType; options: object }): boolean {
  return checkers[type].mayBePartial?.(options) ?? false;
}

/** Whether we poll a target of this type, or the targets that it is made of. */
export function isCheckedByUs(type: CheckType): boolean {
  const { fedBy } = checkers[type];
  return fedBy === undefined || fedBy === 'members';
}
