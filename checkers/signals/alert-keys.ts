// The keys that say which alerts concern a target, and what status each gives it.
import * as z from 'zod';
import { comparisonKey, type Comparison } from '@/checkers/assert/comparisons';
import type { Impact } from '@/lib/base/core/types';
import { rule, type Report } from '@/lib/base/fields/section';
import { choice } from '@/lib/base/fields/values';

export interface AlertRules {
  match: Record<string, Comparison>;
  severity: Record<string, Impact | 'ignored'>;
}

/** Prometheus's own way to write a matcher would match no alert here, and so keep the service green. */
function refuseSelectors(match: AlertRules['match'], report: Report): void {
  for (const [label, comparison] of Object.entries(match)) {
    if (comparison === 'null' || /[=~]/.test(label))
      report(label, 'needs a value. Write a label like "service: shop", with a space after the colon.');
    else if (typeof comparison === 'string' && /^[=!]?~|\.[*+]|\||^=?"/.test(comparison))
      report(
        label,
        'is compared as plain text. Write a pattern as { matches: ^shop }, and several values as { any: [shop, cart] }.',
      );
  }
}

export function alertKeys(): { [Key in keyof AlertRules]: z.ZodType<AlertRules[Key]> } {
  const status = choice(['down', 'partial', 'degraded', 'ignored'], { ignore: 'ignored', up: 'ignored' });
  return {
    match: z.record(z.string(), comparisonKey()).superRefine(rule(refuseSelectors)).default({}),
    severity: z.record(z.string(), status).default({}),
  };
}

export function hasPartialSeverity({ severity }: AlertRules): boolean {
  return Object.values(severity).includes('partial');
}
