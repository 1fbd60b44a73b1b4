import type { OptionsOf } from '@/lib/base/fields/section';
import { httpUrl, text } from '@/lib/base/fields/values';
import { connectionKeys } from '@/lib/io/net/http/keys';
import type { ChannelType } from './channel';
import { fitPlain } from './shared/fit';
import { post, tokenKey } from './shared/post';

const MAX_BYTES = 4096;
const STYLES = {
  DOWN: { priority: 4, tags: ['red_circle'] },
  RECOVERY: { priority: 3, tags: ['green_circle'] },
  NOTICE: { priority: 3, tags: ['yellow_circle'] },
};

const keys = (baseDir: string) => ({
  ...connectionKeys(baseDir),
  url: httpUrl().default('https://ntfy.sh'),
  topic: text().regex(/^[\w-]{1,64}$/, 'must be up to 64 letters, digits, - and _.'),
  token: tokenKey().optional(),
});

export const ntfy: ChannelType<OptionsOf<typeof keys>> = {
  keys,
  speaksHttp: true,
  // On an open server, the topic is all that keeps others from reading along.
  secrets: ({ topic }) => [topic],

  send({ url, topic, token, ...http }, request) {
    const { kind, subject, link } = request.message;
    const message = fitPlain(
      request.message,
      (facts) => [facts],
      (each) => Buffer.byteLength(each) < MAX_BYTES,
    );
    // JSON goes to the server's root, not to the topic's own address.
    const root = url.replace(new RegExp(`/${topic}/?$`), '/');
    const body = { topic, title: subject, message, click: link, ...STYLES[kind] };
    const headers = token ? { authorization: `Bearer ${token}` } : undefined;
    return post({ ...http, url: root, headers, body, final: [400, 401, 403, 404, 413] }, request);
  },
};
