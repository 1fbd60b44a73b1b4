import { pathSecrets } from '@/lib/base/core/secrets';
import { isoTime } from '@/lib/base/core/time-format';
import type { OptionsOf } from '@/lib/base/fields/section';
import { httpUrl } from '@/lib/base/fields/values';
import { connectionKeys } from '@/lib/io/net/http/keys';
import type { ChannelType } from './channel';
import type { Message } from './message';
import { fitPlain, fitText } from './shared/fit';
import { post } from './shared/post';

const API_VERSION = 'v10';
const MAX_TITLE_LENGTH = 256;
const MAX_DESCRIPTION_LENGTH = 4096;
const COLOURS = { DOWN: 0xe5484d, RECOVERY: 0x2db47c, NOTICE: 0xf0a924 };

const keys = (baseDir: string) => ({
  ...connectionKeys(baseDir),
  url: httpUrl(),
});

/** Escapes every character that has a meaning in Discord's Markdown. */
function escaped(text: string): string {
  return text.replace(/[\\*_~`|<>[\]#]|^-/gm, '\\$&');
}

function layout(message: Message): object {
  const { kind, subject, link, manage, footnote, at } = message;
  const within =
    (longest: number) =>
    (text: string): boolean =>
      escaped(text).length <= longest;
  return {
    allowed_mentions: { parse: [] },
    embeds: [
      {
        title: escaped(fitText(subject, within(MAX_TITLE_LENGTH))),
        // Discord refuses the whole message for a link to a host without a dot.
        url: new URL(link).hostname.includes('.') ? link : undefined,
        description: escaped(fitPlain(message, (facts) => [facts], within(MAX_DESCRIPTION_LENGTH))),
        // A field needs a name, so it gets one that takes no room.
        fields: manage && [{ name: '\u200b', value: `[${escaped(manage.linkText)}](${manage.link})` }],
        color: COLOURS[kind],
        footer: { text: footnote },
        timestamp: isoTime(at),
      },
    ],
  };
}

export const discord: ChannelType<OptionsOf<typeof keys>> = {
  keys,
  speaksHttp: true,
  secrets: pathSecrets,

  send(options, request) {
    const url = new URL(options.url);
    // The URL that Discord hands out defaults to API version 6, which gives a retry delay in milliseconds, not seconds.
    url.pathname = url.pathname.replace(/\/api(\/v[1-7])?\/webhooks\//, `/api/${API_VERSION}/webhooks/`);
    // Without `wait`, Discord answers 204 even for a message that it dropped.
    url.searchParams.set('wait', 'true');
    return post(
      { ...options, url: url.href, body: layout(request.message), final: [400, 401, 403, 404] },
      request,
    );
  },
};
