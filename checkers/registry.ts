import type { Checker } from './checker';
import { checkin } from './checkin';
import { dns } from './dns';
import { evm } from './evm';
import { http } from './http';
import { laravelJobs } from './laravel-jobs';
import { manual } from './manual';
import { mysql } from './mysql';
import { ping } from './ping';
import { postgres } from './postgres';
import { prometheus } from './prometheus';
import { redis } from './redis';
import { soap } from './soap';
import { tcp } from './tcp';
import { tls } from './tls';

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
  manual,
};

export type CheckType = keyof typeof registry;
export const CHECK_TYPES = Object.keys(registry) as [CheckType, ...CheckType[]];
export const checkers: Record<CheckType, Checker> = registry;
