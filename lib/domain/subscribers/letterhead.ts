// Whom a page's mail comes from: its name, its logo and its addresses.
import type { SendMailOptions } from 'nodemailer';
import addressparser from 'nodemailer/lib/addressparser';
import { oneLine } from '@/lib/base/core/text';
import { mailAddress } from '@/lib/base/fields/mail-address';
import { siteTitle } from '@/lib/base/i18n/site';
import type { Translator } from '@/lib/base/i18n/translator';
import type { StatusPage } from '@/lib/data/config/pages';
import { siteUrl } from '@/lib/data/config/sections/server';
import { subscribersRelayOf } from '@/lib/data/config/sections/subscribers';
import { brandFile, brandingOf } from '@/lib/domain/views/branding';
import type { MailBrand } from '@/lib/io/mail/layout';
import { senderOf } from '@/lib/io/mail/relay';

const LOGO_ID = 'logo@statuspage';

/** A mail client cannot fetch the logo of a page that asks for a login, so such a page's mail carries it. */
function carriesLogo({ access, config }: StatusPage): boolean {
  return access !== 'public' && config.page.logo !== undefined;
}

export function brandInMail(page: StatusPage, t: Translator): MailBrand {
  const { name, logo, logoRatio } = brandingOf(page.config, t.language);
  const source = carriesLogo(page) ? `cid:${LOGO_ID}` : `${siteUrl(page.config.server)}/brand/logo`;
  return { name: siteTitle(t, name), logo: logo ? { source, ratio: logoRatio } : undefined };
}

/** The page's From, such as `"Acme" <status@acme.example>`. An address without a name of its own gets the brand's. */
export function senderOfPage({ config }: StatusPage): string {
  const { from } = config.page.mail;
  if (from && addressparser(from)[0]?.name) return from;
  const name = oneLine(config.server.brand_name).replace(/["\\]/g, '\\$&');
  return `"${name}" <${mailAddress(from ?? senderOf(subscribersRelayOf(config)))}>`;
}

/** What every mail of the page has beside its text. */
export function letterheadOf(
  page: StatusPage,
): Pick<SendMailOptions, 'replyTo' | 'attachments'> & { sender: string } {
  const logo = carriesLogo(page) ? brandFile(page.config, 'logo') : null;
  return {
    sender: senderOfPage(page),
    replyTo: page.config.page.mail.reply_to,
    attachments: logo ? [{ cid: LOGO_ID, contentType: logo.type, content: Buffer.from(logo.bytes) }] : [],
  };
}
