import type { Checker } from '@/checkers/checker';
import { FAMILIES, ipFamilyKey } from '@/lib/io/net/lookup';
import { dnsServerKey } from '@/lib/io/net/resolver';

export interface LookupOptions {
  resolver?: string | undefined;
  ip_family?: keyof typeof FAMILIES | undefined;
}

/** Adds `resolver` and `ip_family` to a check type. Both apply to every connection that the check opens. */
export function withNameLookup<Options extends object>(
  checker: Checker<Options>,
): Checker<Options & LookupOptions> {
  return {
    ...checker,
    keys: (baseDir) => ({
      resolver: dnsServerKey(),
      ip_family: ipFamilyKey().unwrap().optional(),
      ...checker.keys(baseDir),
    }),

    probe(options, deadline, context) {
      deadline.lookup = { resolver: options.resolver, family: FAMILIES[options.ip_family ?? 'any'] };
      return checker.probe(options, deadline, context);
    },
  };
}
