import type { OptionsOf } from '@/lib/base/fields/section';
import { httpUrl } from '@/lib/base/fields/values';
import { connectionKeys } from '@/lib/io/net/http/keys';
import type { ChannelType } from './channel';
import { fitPlain } from './shared/fit';
import { post, tokenKey } from './shared/post';

/** Gotify has no limit of its own. This is as much as a phone will show. */
const MAX_TEXT_LENGTH = 4096;
/** Gotify's Android app makes a sound from priority 4, and shows a pop-up from priority 8. */
const PRIORITIES = { DOWN: 8, RECOVERY: 5, NOTICE: 5 };

const keys = (baseDir: string) => ({ ...connectionKeys(baseDir), url: httpUrl(), token: tokenKey() });

export const gotify: ChannelType<OptionsOf<typeof keys>> = {
  keys,
  speaksHttp: true,

  send({ url, token, ...http }, request) {
    const { kind, subject, link } = request.message;
    const body = {
      title: subject,
      message: fitPlain(
        request.message,
        (facts) => [facts, link],
        ({ length }) => length <= MAX_TEXT_LENGTH,
      ),
      priority: PRIORITIES[kind],
      extras: {
        'client::display': { contentType: 'text/plain' },
        'client::notification': { click: { url: link } },
      },
    };
    const endpoint = `${url.replace(/(\/message)?\/*$/, '')}/message`;
    return post(
      { ...http, url: endpoint, headers: { 'x-gotify-key': token }, body, final: [400, 401, 403, 404] },
      request,
    );
  },
};
