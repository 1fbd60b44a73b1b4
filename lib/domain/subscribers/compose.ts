// Lays out the mail that subscribers get. `config` is always that of their page.
import type { SendMailOptions } from 'nodemailer';
import type { Words } from '@/lib/base/core/mailing';
import { CONFIRM_PATH, MANAGE_PATH, UNSUBSCRIBE_PATH } from '@/lib/base/core/paths';
import { hookName, isHook } from '@/lib/base/core/subscribers';
import { escapeHtml, oneLine } from '@/lib/base/core/text';
import { catalogueOf, inLanguage, offeredOrDefault } from '@/lib/base/i18n/languages';
import { siteTitle } from '@/lib/base/i18n/site';
import type { Translator } from '@/lib/base/i18n/translator';
import type { Config } from '@/lib/data/config/config';
import type { StatusPage } from '@/lib/data/config/pages';
import { siteUrl } from '@/lib/data/config/sections/server';
import type { SignUpRow } from '@/lib/data/store/sign-ups';
import type { SubscriberRow } from '@/lib/data/store/subscribers';
import { languageQuery } from '@/lib/domain/views/reader';
import { mailWithLayout, MUTED, styledForMail } from '@/lib/io/mail/layout';
import { brandInMail } from './letterhead';
import { plain, unformatted, written } from './words';

const COLOURS = { problem: '#c81e28', fine: '#0a7447', planned: '#1d5ed1' };

export interface Mail extends Pick<SendMailOptions, 'headers'> {
  subject: string;
  text: string;
  html: string;
}

export function translatorFor({ page }: Config, language: string | null): Translator {
  return catalogueOf(page, offeredOrDefault(page, language)).t;
}

export function subjectOf({ server }: Config, t: Translator, { label, title }: Words): string {
  return oneLine(`[${server.brand_name}] ${t('mail.heading', { label, title })}`);
}

export function linkTo(config: Config, t: Translator, path: string): string {
  return siteUrl(config.server) + path + languageQuery({ config, t });
}

export function manageLink(config: Config, t: Translator, { token }: Pick<SubscriberRow, 'token'>): string {
  return linkTo(config, t, MANAGE_PATH + token);
}

/** The end of a mail: why it was sent, its links, and the operator's own footer. */
function footerOf(
  { page }: Config,
  t: Translator,
  why: string,
  links: [text: string, url: string][],
): Pick<Mail, 'text' | 'html'> {
  const own = written(inLanguage(page.mail.translations, t.language).footer ?? page.mail.footer ?? '');
  // A URL is appended after translation, so that no text-direction mark ends up in it.
  const lines = links.map(([name, url]) => `${t('label.value', { name, value: '' }).trim()} ${url}`);
  const anchors = links.map(
    ([name, url]) => `<a href="${escapeHtml(url)}" style="${MUTED}">${escapeHtml(name)}</a>`,
  );
  return {
    text: [[why, ...lines].join('\n'), unformatted(own)].filter(Boolean).join('\n\n'),
    html: [escapeHtml(why), anchors.join(' · ')].filter(Boolean).join('<br>') + styledForMail(own.html),
  };
}

export function updateMail(
  page: StatusPage,
  words: Words,
  subscriber: Pick<SubscriberRow, 'token' | 'language'>,
): Mail {
  const { config } = page;
  const { label, tone, facts } = words;
  const t = translatorFor(config, subscriber.language);
  const subject = subjectOf(config, t, words);
  const title = oneLine(words.title);
  const link = linkTo(config, t, words.path);
  const leavePath = UNSUBSCRIBE_PATH + subscriber.token;
  const lines = facts.map(([name, value]) => t('label.value', { name, value: oneLine(value) })).join('\n');
  const footer = footerOf(
    config,
    t,
    oneLine(t('mail.why', { site: siteTitle(t, config.server.brand_name) })),
    [
      [t('mail.manage'), manageLink(config, t, subscriber)],
      [t('unsubscribe.button'), linkTo(config, t, leavePath)],
    ],
  );
  return {
    subject,
    text: `${[t('mail.heading', { label, title }), words.text, words.note, lines, link, footer.text].filter(Boolean).join('\n\n')}\n`,
    html: mailWithLayout({
      ...{ subject, label, language: t.language, direction: t.direction },
      brand: brandInMail(page, t),
      colour: COLOURS[tone],
      headline: title,
      rows: facts,
      before:
        (words.html && `<div dir="auto">${styledForMail(words.html)}</div>`) +
        (words.note ? plain(words.note).html : ''),
      button: [t('mail.open'), link],
      footer: footer.html,
    }),
    // `prepared` keeps List-Unsubscribe on one line, because some providers do not unfold that header.
    headers: {
      'Content-Language': t.language,
      'List-Unsubscribe': { prepared: true, value: `<${siteUrl(config.server)}${leavePath}>` },
      'List-Unsubscribe-Post': 'List-Unsubscribe=One-Click',
    },
  };
}

/** What a mail with a confirmation link says, by why it is sent. */
function confirmationWords(
  { server, page }: Config,
  t: Translator,
  { purpose, expiresAt }: SignUpRow,
  { kind, url, lapsesAt }: SubscriberRow,
): { headline: string; text: string; why: string } {
  const site = siteTitle(t, server.brand_name);
  const hook = isHook(kind) ? hookName({ kind, url }) : undefined;
  const headline = t('subscribe.confirm');
  if (purpose === 'resume')
    return {
      headline: t('mail.gaveUp'),
      text: t('mail.gaveUpText', { site, hook: hook ?? '' }),
      why: t('mail.renewFooter'),
    };
  if (purpose === 'renew') {
    const date = t.time('full', lapsesAt ?? expiresAt, page.timezone);
    return { headline, text: t('mail.renew', { site, date }), why: t('mail.renewFooter') };
  }
  const text = hook ? t('mail.confirmHook', { site, hook }) : t('mail.confirm', { site });
  return { headline, text, why: t('mail.confirmFooter') };
}

export function confirmationMail(page: StatusPage, signUp: SignUpRow, subscriber: SubscriberRow): Mail {
  const { config } = page;
  const t = translatorFor(config, signUp.language);
  const { headline, why, ...words } = confirmationWords(config, t, signUp, subscriber);
  const subject = oneLine(`[${config.server.brand_name}] ${headline}`);
  const link = linkTo(config, t, CONFIRM_PATH + signUp.token);
  const { text, html } = plain(oneLine(words.text));
  // A stranger's sign-up must read the same for every address, so only our own requests link to the subscription.
  const isOurs = signUp.purpose === 'renew' || signUp.purpose === 'resume';
  const footer = footerOf(
    config,
    t,
    why,
    isOurs ? [[t('mail.manage'), manageLink(config, t, subscriber)]] : [],
  );
  return {
    subject,
    text: `${t.sentences([text, t('mail.confirmLink')])}\n\n${link}\n\n${footer.text}\n`,
    html: mailWithLayout({
      ...{ subject, headline, language: t.language, direction: t.direction },
      brand: brandInMail(page, t),
      label: t('site.subscribe'),
      colour: COLOURS.planned,
      rows: [],
      before: html,
      button: [t('subscribe.confirmButton'), link],
      footer: footer.html,
    }),
    headers: { 'Content-Language': t.language },
  };
}
