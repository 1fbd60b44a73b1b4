import type { Checker } from './checker';
import { http } from './http';
import { laravelJobs } from './laravel-jobs';
import { manual } from './manual';
import { postgres } from './postgres';
import { redis } from './redis';
import { soap } from './soap';
import { tcp } from './tcp';

const registry = { http, soap, postgres, redis, tcp, laravel_jobs: laravelJobs, manual };

export type CheckType = keyof typeof registry;
export const CHECK_TYPES = Object.keys(registry) as [CheckType, ...CheckType[]];
export const checkers: Record<CheckType, Checker> = registry;
