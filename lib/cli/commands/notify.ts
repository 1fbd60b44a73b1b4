import type { AlertFacts } from '@/lib/base/core/alert';
import { OperatorError } from '@/lib/base/core/errors';
import { hintFor } from '@/lib/base/fields/suggest';
import type { Config } from '@/lib/data/config/config';
import { loadConfig } from '@/lib/data/config/load';
import { configuredChannels, relayOf } from '@/lib/data/config/sections/notifier';
import { subscribersRelayOf } from '@/lib/data/config/sections/subscribers';
import { composeMessage, messageIdOf } from '@/lib/domain/alerts/message';
import type { SendRequest } from '@/lib/io/channels/channel';
import { recipientsOf, send, SEND_TIMEOUT_MS, type Channel } from '@/lib/io/channels/send';
import { keepRefreshTokensBeside } from '@/lib/io/net/http/refresh-token';
import { print, type CommonOptions } from './options';

function sampleDown(config: Config, channel: Channel): SendRequest {
  const now = Date.now();
  const downMs = channel.down_threshold_ms ?? config.notifier.down_threshold_ms;
  const facts: AlertFacts = {
    at: now,
    event: { kind: 'down', outage: { since: now - downMs, downMs }, earlier: null },
    about: {
      key: null,
      id: 'test',
      name: 'Sample service (TEST)',
      type: 'http',
      address: 'https://example.com/',
      public: false,
    },
    reason: 'This is a test, sent by "statuspage notify test". Nothing is down.',
  };
  const real = composeMessage([{ facts, affected: [] }], config);
  const event = { ...real.event, data: { ...real.event.data, test: true } };
  return {
    id: messageIdOf(channel.name, [facts]),
    closes: [],
    message: { ...real, event, footnote: 'A real alert looks like this one.' },
    recipients: recipientsOf(channel),
    now,
    timeoutMs: SEND_TIMEOUT_MS,
    relay: config.subscribers.channels.some(({ name }) => name === channel.name)
      ? subscribersRelayOf(config)
      : relayOf(config),
  };
}

export async function notifyTest({ config: file }: CommonOptions, name: string | undefined): Promise<void> {
  const config = loadConfig(file);
  keepRefreshTokensBeside(config.storage.sqlite_path, { warn: (_, message) => console.error(message) });
  // Customers would read a sample DOWN too, so a subscribers' channel gets one only if it is named explicitly.
  const all = [...configuredChannels(config.notifier), ...(name ? config.subscribers.channels : [])];
  if (all.length === 0)
    throw new OperatorError(
      'There is nobody to tell. Set host and to under notifier.smtp, or add notifier.channels.',
      2,
    );
  const channels = all.filter((channel) => name === undefined || channel.name === name);
  if (name !== undefined && channels.length === 0) {
    throw new OperatorError(
      `There is no channel "${name}". ${hintFor(
        name,
        all.map((each) => each.name),
      )}`,
      2,
    );
  }
  if (!config.notifier.enabled)
    console.error('notifier.enabled is false, so real alerts are not being sent.');

  await Promise.all(
    channels.map(async (channel) => {
      for (const { recipient, outcome, reply } of await send(channel, sampleDown(config, channel))) {
        print(`${channel.name}  ${recipient}  ${outcome === 'deferred' ? 'failed' : outcome}: ${reply}`);
        if (outcome !== 'accepted') process.exitCode = 1;
      }
    }),
  );
}
