// Lays out what subscribers read as a channel's message.
import type { Letter, Words } from '@/lib/base/core/mailing';
import { oneLine } from '@/lib/base/core/text';
import { isoTime } from '@/lib/base/core/time-format';
import { siteTitle } from '@/lib/base/i18n/site';
import type { Config } from '@/lib/data/config/config';
import type { SubscriberRow } from '@/lib/data/store/subscribers';
import type { Message } from '@/lib/io/channels/message';
import { fitText } from '@/lib/io/channels/shared/fit';
import { linkTo, manageLink, subjectOf, translatorFor } from './compose';
import { unformatted } from './words';

const MESSAGE_KINDS = { problem: 'DOWN', fine: 'RECOVERY', planned: 'NOTICE' } as const;
/** The limit for an update's text in a chat message. The link leads to the full text. */
const MAX_CHAT_LENGTH = 900;

function shortened(text: string): string {
  const lines = text.split('\n').flatMap((line) => oneLine(line) || []);
  return fitText(lines.join('\n'), ({ length }) => length <= MAX_CHAT_LENGTH);
}

/** `config` is the page's. A channel from the config gets no link to its subscription, since only the config changes that. */
export function chatMessage(
  config: Config,
  { words, position, event }: Letter,
  topic: string,
  subscriber: SubscriberRow,
): Message {
  const { label, tone, title, note, facts, path } = words;
  const text = [words.text, note].filter(Boolean).join('\n\n');
  const t = translatorFor(config, subscriber.language);
  const subject = subjectOf(config, t, words);
  const link = linkTo(config, t, path);
  const readable = [unformatted(words), note].filter(Boolean).join('\n');
  const rows: Words['facts'] = readable ? [[label, readable], ...facts] : facts;
  return {
    kind: MESSAGE_KINDS[tone],
    subject,
    headline: oneLine(title),
    rows: rows.map(([name, value]) => [name, shortened(value)]),
    lists: [],
    link,
    linkText: t('mail.open'),
    manage:
      subscriber.kind === 'channel'
        ? undefined
        : { link: manageLink(config, t, subscriber), linkText: t('mail.manage') },
    footnote: oneLine(t('mail.from', { site: siteTitle(t, config.server.brand_name) })),
    at: position.at,
    problem: { key: topic, source: oneLine(title), isOver: tone === 'fine' },
    event: {
      type: event.type,
      timestamp: isoTime(position.at),
      data: { subject, link, label, title, message: text, ...event.data },
    },
  };
}
