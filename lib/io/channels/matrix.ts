import type { OptionsOf } from '@/lib/base/fields/section';
import { httpUrl, text } from '@/lib/base/fields/values';
import { connectionKeys } from '@/lib/io/net/http/keys';
import type { ChannelType } from './channel';
import { fitPlain } from './shared/fit';
import { post, tokenKey } from './shared/post';

/** A Matrix event is limited to 65,536 bytes, including what the servers add to it. */
const MAX_BYTES = 16_000;

const keys = (baseDir: string) => ({
  ...connectionKeys(baseDir),
  url: httpUrl(),
  token: tokenKey(),
  room: text(255).regex(
    /^!\S+$/,
    'must be a room id in quotes, such as "!abc123:example.org". It is in the room\'s advanced settings.',
  ),
});

export const matrix: ChannelType<OptionsOf<typeof keys>> = {
  keys,
  speaksHttp: true,

  send({ url, token, room, ...http }, request) {
    const { subject, link } = request.message;
    const words = fitPlain(
      request.message,
      (facts) => [subject, facts, link],
      (each) => Buffer.byteLength(JSON.stringify(each)) <= MAX_BYTES,
    );
    // With an empty m.mentions, no name and no @room in the text notifies anybody.
    const body = { msgtype: 'm.text', body: words, 'm.mentions': {} };
    // The message's id is used as the transaction id, so the server drops a duplicate.
    const endpoint = `${url.replace(/\/+$/, '')}/_matrix/client/v3/rooms/${encodeURIComponent(room)}/send/m.room.message/${request.id}`;
    const headers = { authorization: `Bearer ${token}` };
    return post(
      { ...http, url: endpoint, method: 'PUT', headers, body, final: [400, 401, 403, 404, 413] },
      request,
    );
  },
};
