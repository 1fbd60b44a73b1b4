import { isIP } from 'node:net';
import type { Checker } from '@/checkers/checker';
import { asciiHost, hostOf, parseAddress } from '@/lib/base/fields/address';
import { choice } from '@/lib/base/fields/values';
import { FAMILIES } from '@/lib/io/net/lookup';
import type { LookupOptions } from './name-lookup';

type Reachable = LookupOptions & { proxy?: string | false | undefined } & (
    { url: string } | { addr: string }
  );

function hostIn(options: Reachable): string {
  return asciiHost('url' in options ? hostOf(new URL(options.url)) : parseAddress(options.addr, 0).host);
}

/** Adds `addresses` to a check type. With `addresses: all`, the check runs once for each address of its host. */
export function withAddresses<Options extends Reachable>(
  checker: Checker<Options>,
): Checker<Options & { addresses?: 'all' | undefined }> {
  return {
    ...checker,
    keys: (baseDir) => ({ ...checker.keys(baseDir), addresses: choice(['all']).optional() }),
    mayBePartial: (options) => options.addresses === 'all' || (checker.mayBePartial?.(options) ?? false),

    validate(options, report) {
      checker.validate?.(options, report);
      if (!options.addresses) return;
      if (options.proxy)
        report('addresses', 'cannot be used with proxy, since the proxy chooses the server.');
      if (isIP(hostIn(options)))
        report('addresses', 'needs a host name to look up, but this target has an IP address.');
    },

    load: (options) =>
      options.addresses
        ? Promise.all([import('@/checkers/servers/ask'), checker.load?.(options)])
        : checker.load?.(options),

    probe(options, deadline, context) {
      if (!options.addresses) return checker.probe(options, deadline, context);
      deadline.lookup = { resolver: options.resolver, family: FAMILIES[options.ip_family ?? 'any'] };
      return import('@/checkers/servers/ask').then(({ askEveryServer }) =>
        askEveryServer(hostIn(options), (...given) => checker.probe(options, ...given), deadline, context),
      );
    },
  };
}
