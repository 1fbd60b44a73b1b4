import type { z } from 'zod';
import { maskUrl } from '@/lib/base/core/secrets';
import type { OptionsOf } from '@/lib/base/fields/section';
import { httpUrl } from '@/lib/base/fields/values';
import type { BaseDir } from '@/lib/io/net/tls/pem';
import type { Checker } from './checker';
import { requestKeys, validateRequest } from './shared/request';
import { alertKeys, hasPartialSeverity } from './signals/alert-keys';
import { validateSourceUrl } from './signals/source-url';

const keys = (baseDir: BaseDir) =>
  ({ url: httpUrl(), ...alertKeys(), ...requestKeys(baseDir) }) satisfies z.ZodRawShape;

/** Takes a service's status from the alerts that are firing in Alertmanager. */
export const alertmanager: Checker<OptionsOf<typeof keys>> = {
  keys,
  asksSource: true,
  // Only to remember that Prometheus went quiet. On a probe the check works without that.
  keepsCursor: true,
  mayBePartial: hasPartialSeverity,
  address: ({ url, match }) =>
    maskUrl(url) + (Object.keys(match).length > 0 ? ` ${JSON.stringify(match)}` : ''),
  load: () => import('./signals/alertmanager-poll'),

  validate(options, report) {
    validateRequest(options, report);
    validateSourceUrl(options.url, report);
  },

  async probe(options, deadline, context) {
    const { pollAlerts } = await import('./signals/alertmanager-poll');
    return pollAlerts(options, deadline, context);
  },
};
