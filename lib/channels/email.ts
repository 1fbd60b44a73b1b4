import type { OptionsOf } from '@/checkers/checker';
import { mailAddress, mailAddresses } from '@/lib/schema/mail-address';
import type { ChannelType } from './channel';
import { mailHtml, mailText } from './wire/mail-layout';
import { senderOf, sendMail } from './wire/smtp';

/** Enough to thread, while the header stays short. */
const MOST_REFERENCES = 10;
/** Mail gets this many times as long: giving up while the server is still accepting it would deliver it twice. */
const PATIENCE = 6;

const keys = () => ({
  to: mailAddresses().refine(({ length }) => length > 0, 'must name at least one address.'),
});

export const email: ChannelType<OptionsOf<typeof keys>> = {
  keys,
  recipients: ({ to }) => to,

  send({ to }, { id, closes, message, recipients, relay, timeoutMs }) {
    const from = senderOf(relay);
    const messageId = (own: string): string => `<${own}@${mailAddress(from).replace(/^.*@/, '')}>`;
    const references = closes.slice(0, MOST_REFERENCES).map(messageId);
    const mail = {
      from,
      to,
      subject: message.subject,
      text: mailText(message),
      html: mailHtml(message),
      date: new Date(message.at),
      messageId: messageId(id),
      ...(references[0] ? { inReplyTo: references[0], references } : {}),
      // Keeps out-of-office replies away.
      headers: { 'Auto-Submitted': 'auto-generated', 'X-Auto-Response-Suppress': 'All' },
    };
    return sendMail(relay, recipients, mail, PATIENCE * timeoutMs);
  },
};
