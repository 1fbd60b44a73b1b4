import type { OptionsOf } from '@/lib/base/fields/section';
import { httpUrl, integer, text } from '@/lib/base/fields/values';
import { connectionKeys } from '@/lib/io/net/http/keys';
import type { ChannelType } from './channel';
import type { Message } from './message';
import { fitPlain } from './shared/fit';
import { post } from './shared/post';

const MAX_TEXT_LENGTH = 4096;

const keys = (baseDir: string) => ({
  ...connectionKeys(baseDir),
  token: text().regex(/^[\w:-]+$/, 'must be the token from BotFather, such as 123456:ABC-def.'),
  chat_id: text(),
  thread_id: integer(1, 2 ** 31 - 1).optional(),
  url: httpUrl().default('https://api.telegram.org'),
});

/** Without a parse mode nothing is markup. But Telegram finds mentions by itself, except in code. */
function layout(message: Message): object {
  const { subject, link } = message;
  const whole = fitPlain(
    message,
    (facts) => [subject, facts, link],
    ({ length }) => length <= MAX_TEXT_LENGTH,
  );
  const mentions = [...whole.matchAll(/^.*?(?<![\w*])@\w.*$/gm)].filter(({ index }) => index > 0);
  const entities = [
    { type: /@\w/.test(subject) ? 'code' : 'bold', offset: 0, length: subject.length },
    ...mentions.map(({ index, 0: line }) => ({ type: 'code', offset: index, length: line.length })),
  ];
  return { text: whole, entities, link_preview_options: { is_disabled: true } };
}

export const telegram: ChannelType<OptionsOf<typeof keys>> = {
  keys,
  speaksHttp: true,
  secrets: ({ token }) => [token.replace(/^.*:/, '')],

  send({ token, chat_id, thread_id, url, ...http }, request) {
    const endpoint = `${url.replace(/\/+$/, '')}/bot${token.replace(/^bot/, '')}/sendMessage`;
    return post(
      {
        ...http,
        url: endpoint,
        body: { chat_id, message_thread_id: thread_id, ...layout(request.message) },
        final: [400, 401, 403, 404],
      },
      request,
    );
  },
};
