// Lays out what subscribers read, as a mail or as a channel's message.
import type { Letter, Words } from '@/lib/base/core/mailing';
import { CONFIRM_PATH, UNSUBSCRIBE_PATH } from '@/lib/base/core/paths';
import { escapeHtml, oneLine } from '@/lib/base/core/text';
import { isoTime } from '@/lib/base/core/time-format';
import { catalogueOf, offeredOrDefault } from '@/lib/base/i18n/languages';
import { siteTitle } from '@/lib/base/i18n/site';
import type { Translator } from '@/lib/base/i18n/translator';
import type { Config } from '@/lib/data/config/config';
import { siteUrl } from '@/lib/data/config/sections/server';
import type { SubscriberRow } from '@/lib/data/store/subscribers';
import { languageQuery } from '@/lib/domain/views/reader';
import type { Message } from '@/lib/io/channels/message';
import { mailWithLayout, MUTED } from '@/lib/io/mail/layout';
import { plain } from './words';

const COLOURS = { problem: '#c81e28', fine: '#0a7447', planned: '#1d5ed1' };
const MESSAGE_KINDS = { problem: 'DOWN', fine: 'RECOVERY', planned: 'NOTICE' } as const;
/** The limit for an update's text in a chat message. The link leads to the full text. */
const MAX_CHAT_LENGTH = 900;

export interface Mail {
  subject: string;
  text: string;
  html: string;
  headers: Record<string, string | { prepared: true; value: string }>;
}

function translatorFor({ page }: Config, language: string | null): Translator {
  return catalogueOf(page, offeredOrDefault(page, language)).t;
}

function subjectOf({ server }: Config, t: Translator, { label, title }: Words): string {
  return oneLine(`[${server.brand_name}] ${t('mail.heading', { label, title })}`);
}

export function channelMessage(config: Config, { words, position, event }: Letter, topic: string): Message {
  const { label, tone, title, note, facts, path } = words;
  const text = [words.text, note].filter(Boolean).join('\n\n');
  const t = translatorFor(config, null);
  const subject = subjectOf(config, t, words);
  const link = siteUrl(config.server) + path;
  const rows: Words['facts'] = text ? [[label, text], ...facts] : facts;
  return {
    kind: MESSAGE_KINDS[tone],
    subject,
    headline: oneLine(title),
    rows: rows.map(([name, value]) => [name, oneLine(value, MAX_CHAT_LENGTH)]),
    lists: [],
    link,
    linkText: t('mail.open'),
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

export function updateMail(config: Config, words: Words, { token, language }: SubscriberRow): Mail {
  const { server } = config;
  const { label, tone, facts } = words;
  const t = translatorFor(config, language);
  const subject = subjectOf(config, t, words);
  const title = oneLine(words.title);
  const query = languageQuery({ config, t });
  const link = siteUrl(server) + words.path + query;
  const leave = siteUrl(server) + UNSUBSCRIBE_PATH + token;
  const why = oneLine(t('mail.why', { site: siteTitle(t, server.brand_name) }));
  const lines = facts.map(([name, value]) => t('label.value', { name, value: oneLine(value) })).join('\n');
  // The URL is appended after translation, so that no text-direction mark ends up in it.
  const footer = `${why} ${t('label.value', { name: t('unsubscribe.button'), value: '' }).trim()} ${leave}${query}`;
  return {
    subject,
    text: `${[t('mail.heading', { label, title }), words.text, words.note, lines, link, footer].filter(Boolean).join('\n\n')}\n`,
    html: mailWithLayout({
      ...{ subject, label, language: t.language, direction: t.direction },
      colour: COLOURS[tone],
      headline: title,
      rows: facts,
      before:
        (words.html && `<div dir="auto">${words.html}</div>`) + (words.note ? plain(words.note).html : ''),
      button: [t('mail.open'), link],
      footer: `${escapeHtml(why)} <a href="${escapeHtml(leave + query)}" style="${MUTED}">${escapeHtml(t('unsubscribe.button'))}</a>`,
    }),
    // `prepared` keeps List-Unsubscribe on one line, because some providers do not unfold that header.
    headers: {
      'Content-Language': t.language,
      'List-Unsubscribe': { prepared: true, value: `<${leave}>` },
      'List-Unsubscribe-Post': 'List-Unsubscribe=One-Click',
    },
  };
}

/** For a subscription that is about to lapse, the mail asks the subscriber to confirm again. */
export function confirmationMail(
  config: Config,
  { confirmToken, askedLanguage, askedAt, lapsesAt }: SubscriberRow,
): Mail {
  const { server } = config;
  const t = translatorFor(config, askedLanguage);
  const site = siteTitle(t, server.brand_name);
  const date = lapsesAt !== null && lapsesAt > askedAt && t.time('full', lapsesAt, config.page.timezone);
  const headline = t('subscribe.confirm');
  const footer = t(date ? 'mail.renewFooter' : 'mail.confirmFooter');
  const subject = oneLine(`[${server.brand_name}] ${headline}`);
  const link = siteUrl(server) + CONFIRM_PATH + confirmToken + languageQuery({ config, t });
  const { text, html } = plain(oneLine(date ? t('mail.renew', { site, date }) : t('mail.confirm', { site })));
  return {
    subject,
    text: `${t.sentences([text, t('mail.confirmLink')])}\n\n${link}\n\n${footer}\n`,
    html: mailWithLayout({
      ...{ subject, headline, language: t.language, direction: t.direction },
      label: server.brand_name,
      colour: COLOURS.planned,
      rows: [],
      before: html,
      button: [t('subscribe.confirmButton'), link],
      footer: escapeHtml(footer),
    }),
    headers: { 'Content-Language': t.language },
  };
}
