import { randomUUID } from 'node:crypto';
import { configuredChannels } from '@/lib/alerts/channels/registry';
import { composeMessage, type Message } from '@/lib/alerts/message';
import type { Config } from '@/lib/config/config';
import { loadConfig } from '@/lib/config/load';
import { messageOf, OperatorError } from '@/lib/core/errors';
import { hintFor } from '@/lib/schema/suggest';
import { print, type CommonOptions } from './options';

function sampleDown(config: Config): Message {
  const at = Date.now();
  const downMs = config.notifier.down_threshold_ms;
  const message = composeMessage(
    {
      at,
      news: { kind: 'down', outage: { since: at - downMs, downMs }, earlier: null },
      target: {
        id: 'test',
        name: 'Sample service (TEST)',
        type: 'http',
        address: 'https://example.com/',
        public: false,
      },
      reason: 'This is a test, sent by "statuspage notify test". Nothing is down.',
    },
    config,
  );
  return { ...message, footnote: 'A real alert looks like this one.' };
}

export async function notifyTest({ config: file }: CommonOptions, name: string | undefined): Promise<void> {
  const config = loadConfig(file);
  const all = configuredChannels(config);
  if (all.length === 0)
    throw new OperatorError('There is nobody to tell. Set host and to under notifier.smtp.', 2);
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

  for (const channel of channels) {
    const letter = {
      message: sampleDown(config),
      messageId: channel.messageId(randomUUID()),
      inReplyTo: null,
    };
    const receipts = await channel
      .send(letter, channel.recipients)
      .catch((error: unknown) => [
        { recipient: channel.recipients.join(', '), outcome: 'failed', reply: messageOf(error) },
      ]);
    for (const { recipient, outcome, reply } of receipts) {
      print(`${channel.name}  ${recipient}  ${outcome}: ${reply}`);
      if (outcome !== 'accepted') process.exitCode = 1;
    }
  }
}
