// A webhook that follows the Standard Webhooks specification.
import { createHmac } from 'node:crypto';
import { SECOND_MS } from '@/lib/base/core/duration';
import { messageOf } from '@/lib/base/core/errors';
import { bodyFormatOf, type BodyFormat } from '@/lib/base/core/escaping';
import { pathSecrets } from '@/lib/base/core/secrets';
import { parseJson } from '@/lib/base/core/text';
import type { OptionsOf } from '@/lib/base/fields/section';
import { checkedText, choice, httpUrl, text } from '@/lib/base/fields/values';
import { Failure } from '@/lib/io/net/failure';
import { connectionKeys, headersKey } from '@/lib/io/net/http/keys';
import { MAX_TEMPLATE_LENGTH, renderTemplate, validateTemplate } from '@/lib/io/net/template';
import type { ChannelType, SendRequest } from './channel';
import { fitPlain } from './shared/fit';
import { post } from './shared/post';

const PREFIX = /^whsec_/;
const MIN_KEY_BYTES = 24;

const VARIABLES = [
  'id',
  'kind',
  'subject',
  'headline',
  'text',
  'link',
  'type',
  'timestamp',
  'data',
  'targets',
];

const keys = (baseDir: string) => ({
  ...connectionKeys(baseDir),
  url: httpUrl(),
  method: choice(['POST', 'PUT', 'PATCH', 'DELETE', 'GET']).optional(),
  headers: headersKey(),
  body: checkedText((template) => validateTemplate(template, VARIABLES), MAX_TEMPLATE_LENGTH).optional(),
  secret: text()
    .regex(
      /^(whsec_)?([A-Za-z\d+/]{4})+([A-Za-z\d+/]{2}==|[A-Za-z\d+/]{3}=)?$/,
      'must be whsec_ and then base64, such as "openssl rand -base64 32" prints.',
    )
    .optional(),
});

function keyOf(secret: string): Buffer {
  return Buffer.from(secret.replace(PREFIX, ''), 'base64');
}

function signature(secret: string, content: string): string {
  return `v1,${createHmac('sha256', keyOf(secret)).update(content).digest('base64')}`;
}

/** The headers of Standard Webhooks. `id` is the same on every attempt. */
export function standardHeaders(
  id: string,
  now: number,
  body: string,
  secret?: string | null,
): Record<string, string> {
  const messageId = `msg_${id}`;
  const timestamp = String(Math.floor(now / SECOND_MS));
  return {
    'webhook-id': messageId,
    'webhook-timestamp': timestamp,
    ...(secret && { 'webhook-signature': signature(secret, `${messageId}.${timestamp}.${body}`) }),
  };
}

/** The body is sent as JSON unless the operator sets a Content-Type. */
function formatOf(headers: Record<string, string>): BodyFormat {
  return bodyFormatOf(headers, '[]');
}

function givesJson(template: string): boolean {
  const targets = [
    { id: 'a', name: 'A', reason: 'It failed.', ended_at: null, down_seconds: 1, public: true, affected: [] },
  ];
  const values = {
    ...Object.fromEntries(VARIABLES.map((name) => [name, 'text'])),
    kind: 'DOWN',
    targets,
    data: { targets },
  };
  try {
    return parseJson(renderTemplate(template, values, 'json')) !== undefined;
  } catch {
    return false;
  }
}

function renderBody(template: string, headers: Record<string, string>, { id, message }: SendRequest): string {
  const { kind, subject, headline, link, event } = message;
  const words = fitPlain(
    message,
    (facts) => [facts],
    () => true,
  );
  const targets = 'targets' in event.data ? event.data.targets : [];
  try {
    return renderTemplate(
      template,
      { id, kind, subject, headline, text: words, link, targets, ...event },
      formatOf(headers),
    );
  } catch (error) {
    throw new Failure(`The channel's body could not be filled in. Correct its template: ${messageOf(error)}`);
  }
}

export const webhook: ChannelType<OptionsOf<typeof keys>> = {
  keys,
  speaksHttp: true,
  secrets: ({ url, secret = '' }) => [...pathSecrets({ url }), secret.replace(PREFIX, '')],

  warn({ secret, body, headers }, report) {
    if (body && formatOf(headers) === 'json' && !givesJson(body))
      report(
        'body',
        'does not give valid JSON. Write a value as "{{ subject }}" or as {{ subject | json }}, or set another Content-Type.',
      );
    if (secret && keyOf(secret).length < MIN_KEY_BYTES)
      report(
        'secret',
        `is shorter than the ${MIN_KEY_BYTES} bytes that Standard Webhooks asks for. Make one with "openssl rand -base64 32".`,
      );
  },

  async send({ headers, secret, body: template, ...http }, request) {
    const body = template
      ? renderBody(template, headers, request)
      : http.method === 'GET'
        ? undefined
        : JSON.stringify(request.message.event);
    const signed = standardHeaders(request.id, request.now, body ?? '', secret);
    return post({ ...http, headers: { ...headers, ...signed }, body, final: [410] }, request);
  },
};
