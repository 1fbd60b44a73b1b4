import type { Config } from '@/lib/config/config';
import type { Channel } from './channel';
import { emailChannel } from './email';

/** The channels that the config sets up, whether or not alerts are switched on. */
export function configuredChannels(config: Config): Channel[] {
  const { host, to } = config.notifier.smtp;
  return host && to.length > 0 ? [emailChannel('email', to, config)] : [];
}

export function activeChannels(config: Config): Channel[] {
  return config.notifier.enabled ? configuredChannels(config) : [];
}
