import { createHash } from 'node:crypto';
import type { Config } from '@/lib/config/config';
import { mailAddress } from '@/lib/config/sections/notifier';
import { mailHtml, mailText } from '../mail/layout';
import { senderOf, sendMail } from '../mail/smtp';
import type { Channel } from './channel';

export function emailChannel(name: string, to: readonly string[], config: Config): Channel {
  const from = senderOf(config);
  const domain = mailAddress(from).replace(/^.*@/, '');
  return {
    name,
    recipients: to,
    messageId: (seed) => `<${createHash('sha256').update(seed).digest('hex').slice(0, 32)}@${domain}>`,
    send: ({ message, messageId, inReplyTo }, recipients) =>
      sendMail(config, recipients, {
        from,
        to: [...to],
        subject: message.subject,
        text: mailText(message),
        html: mailHtml(message),
        date: new Date(message.at),
        messageId,
        ...(inReplyTo ? { inReplyTo, references: inReplyTo } : {}),
        // Keeps out-of-office replies away.
        headers: { 'Auto-Submitted': 'auto-generated', 'X-Auto-Response-Suppress': 'All' },
      }),
  };
}
