import type { Checker } from './checker';
import { checkin } from './checkin';
import { dns } from './dns';
import { domain } from './domain';
import { evm } from './evm';
import { evmEvents } from './evm-events';
import { grpc } from './grpc';
import { http } from './http';
import { httpFlow } from './http-flow';
import { laravelJobs } from './laravel-jobs';
import { manual } from './manual';
import { mysql } from './mysql';
import { ping } from './ping';
import { postgres } from './postgres';
import { prometheus } from './prometheus';
import { redis } from './redis';
import { redisQueue } from './redis-queue';
import { soap } from './soap';
import { tcp } from './tcp';
import { tls } from './tls';
import { vendor } from './vendor';
import { websocket } from './websocket';

const registry = {
  http,
  soap,
  postgres,
  mysql,
  redis,
  tcp,
  laravel_jobs: laravelJobs,
  tls,
  dns,
  ping,
  checkin,
  prometheus,
  evm,
  evm_events: evmEvents,
  http_flow: httpFlow,
  websocket,
  grpc,
  domain,
  vendor,
  redis_queue: redisQueue,
  manual,
};

export type CheckType = keyof typeof registry;
export const CHECK_TYPES = Object.keys(registry) as [CheckType, ...CheckType[]];
export const checkers: Record<CheckType, Checker> = registry;
