import type { Config, Target } from './config';
import { maskSecrets } from './secrets';

function printableTarget({ options, secrets, interval_ms, ...common }: Target): object {
  const masked = maskSecrets(options, secrets) as object;
  return { ...common, ...(common.schedule ? {} : { interval_ms }), ...masked };
}

/** The config as we understood it, with defaults filled in and secrets masked. */
export function printableConfig({ targets, secrets, server, notifier, ...sections }: Config): object {
  return {
    server: maskSecrets(server, []),
    ...sections,
    notifier: maskSecrets(notifier, secrets),
    targets: targets.map(printableTarget),
  };
}
