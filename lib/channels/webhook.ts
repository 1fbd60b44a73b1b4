// Standard Webhooks.
import { createHmac } from 'node:crypto';
import type { OptionsOf } from '@/checkers/checker';
import { headersKey } from '@/checkers/net/http-keys';
import { SECOND_MS } from '@/lib/core/duration';
import { pathSecrets } from '@/lib/core/secrets';
import { httpUrl, text } from '@/lib/schema/fields';
import type { ChannelType } from './channel';
import { post } from './wire/post';

const PREFIX = /^whsec_/;

const keys = () => ({
  url: httpUrl(),
  headers: headersKey(),
  secret: text()
    .regex(
      /^(whsec_)?([A-Za-z\d+/]{4})+([A-Za-z\d+/]{2}==|[A-Za-z\d+/]{3}=)?$/,
      'must be whsec_ and then base64, such as "openssl rand -base64 32" prints.',
    )
    .optional(),
});

function signature(secret: string, content: string): string {
  return `v1,${createHmac('sha256', Buffer.from(secret.replace(PREFIX, ''), 'base64'))
    .update(content)
    .digest('base64')}`;
}

export const webhook: ChannelType<OptionsOf<typeof keys>> = {
  keys,
  secrets: ({ url, secret = '' }) => [...pathSecrets({ url }), secret.replace(PREFIX, '')],

  send({ url, headers, secret }, letter) {
    const [id, timestamp] = [`msg_${letter.id}`, String(Math.floor(letter.now / SECOND_MS))];
    const body = JSON.stringify(letter.message.event);
    const own = {
      'webhook-id': id,
      'webhook-timestamp': timestamp,
      ...(secret && { 'webhook-signature': signature(secret, `${id}.${timestamp}.${body}`) }),
    };
    return post({ url, headers: { ...headers, ...own }, body, final: [410] }, letter);
  },
};
