import { SECOND_MS } from '@/lib/base/core/duration';
import type { OptionsOf } from '@/lib/base/fields/section';
import { httpUrl } from '@/lib/base/fields/values';
import { connectionKeys } from '@/lib/io/net/http/keys';
import type { ChannelType } from './channel';
import { resultOfError } from './shared/failed-send';
import { fitPlain, fitText } from './shared/fit';
import { post, tokenKey } from './shared/post';

const MAX_LENGTH = { title: 250, message: 1024, url: 512 };
/** Priority 1 bypasses the user's quiet hours. */
const PRIORITIES = { DOWN: 1, RECOVERY: 0, NOTICE: 0 };

/**
 * Statuses that are not retried. Pushover bans clients that repeat a refused request, and its 429 means that the
 * month's quota is used up.
 */
const FINAL_STATUSES = Array.from({ length: 100 }, (_, index) => 400 + index).filter(
  (status) => status !== 407 && status !== 408,
);
/** The shortest retry delay that Pushover's documentation allows. */
const MIN_RETRY_MS = 5 * SECOND_MS;

const keys = (baseDir: string) => ({
  ...connectionKeys(baseDir),
  token: tokenKey(),
  user: tokenKey(),
  url: httpUrl().default('https://api.pushover.net'),
});

export const pushover: ChannelType<OptionsOf<typeof keys>> = {
  keys,
  speaksHttp: true,
  secrets: ({ user }) => [user],

  async send({ url, token, user, ...http }, request) {
    const { kind, subject, headline, link, linkText, at } = request.message;
    const body = {
      token,
      user,
      title: fitText(subject, ({ length }) => length <= MAX_LENGTH.title),
      // Pushover refuses an empty message.
      message: fitPlain(
        request.message,
        (facts) => [facts || headline],
        ({ length }) => length <= MAX_LENGTH.message,
      ),
      priority: PRIORITIES[kind],
      timestamp: Math.floor(at / SECOND_MS),
      ...(link.length <= MAX_LENGTH.url && { url: link, url_title: linkText }),
    };
    const endpoint = `${url.replace(/(\/1\/messages\.json)?\/*$/, '')}/1/messages.json`;
    const result = await post({ ...http, url: endpoint, body, final: FINAL_STATUSES }, request).catch(
      resultOfError,
    );
    return result.outcome === 'deferred'
      ? { ...result, retryAfterMs: Math.max(MIN_RETRY_MS, result.retryAfterMs ?? 0) }
      : result;
  },
};
