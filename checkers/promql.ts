import type { z } from 'zod';
import { maskUrl } from '@/lib/base/core/secrets';
import type { OptionsOf } from '@/lib/base/fields/section';
import { httpUrl, text } from '@/lib/base/fields/values';
import type { BaseDir } from '@/lib/io/net/tls/pem';
import { comparisonKey } from './assert/comparisons';
import type { Checker } from './checker';
import { requestKeys, validateRequest } from './shared/request';
import { validateSourceUrl } from './signals/source-url';

const keys = (baseDir: BaseDir) =>
  ({
    url: httpUrl(),
    query: text(4000),
    expect: comparisonKey(),
    degraded_unless: comparisonKey().optional(),
    ...requestKeys(baseDir),
  }) satisfies z.ZodRawShape;

/** Takes a service's status from the value of a query to Prometheus. */
export const promql: Checker<OptionsOf<typeof keys>> = {
  keys,
  asksSource: true,
  findsValue: () => true,
  address: ({ url, query }) => `${maskUrl(url)} ${query}`,
  load: () => import('./signals/promql-query'),

  validate(options, report) {
    validateRequest(options, report);
    validateSourceUrl(options.url, report);
  },

  async probe(options, deadline, context) {
    const { runQuery } = await import('./signals/promql-query');
    return runQuery(options, deadline, context);
  },
};
