// The keys that say which alerts concern a target, and what status each gives it.
import * as z from 'zod';
import { comparisonKey, type Comparison } from '@/checkers/assert/comparisons';
import type { Impact } from '@/lib/base/core/types';
import { choice } from '@/lib/base/fields/values';

export interface AlertRules {
  match: Record<string, Comparison>;
  severity: Record<string, Impact | 'ignored'>;
}

export function alertKeys(): { [Key in keyof AlertRules]: z.ZodType<AlertRules[Key]> } {
  const status = choice(['down', 'partial', 'degraded', 'ignored'], { ignore: 'ignored', up: 'ignored' });
  return {
    match: z.record(z.string(), comparisonKey()).default({}),
    severity: z.record(z.string(), status).default({}),
  };
}

export function hasPartialSeverity({ severity }: AlertRules): boolean {
  return Object.values(severity).includes('partial');
}
