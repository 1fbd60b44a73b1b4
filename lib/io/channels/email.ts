import { mailAddresses } from '@/lib/base/fields/mail-address';
import type { OptionsOf } from '@/lib/base/fields/section';
import { ownHeaders, threadHeaders } from '@/lib/io/mail/relay';
import { sendMail, Unanswered } from '@/lib/io/mail/smtp';
import { explain } from '@/lib/io/net/failure';
import type { ChannelType } from './channel';
import { mailHtml, mailText } from './shared/mail-body';

/** Enough to thread, while the header stays short. */
const MAX_REFERENCES = 10;
/** Multiplies the timeout for mail. Giving up while the server is still accepting a mail would deliver it twice. */
const TIMEOUT_FACTOR = 6;

const keys = () => ({
  to: mailAddresses().refine(({ length }) => length > 0, 'must name at least one address.'),
});

export const email: ChannelType<OptionsOf<typeof keys>> = {
  keys,
  recipients: ({ to }) => to,

  send({ to }, { id, closes, message, recipients, relay, timeoutMs }) {
    const mail = {
      ...ownHeaders(relay, id, message.at),
      to,
      subject: message.subject,
      text: mailText(message),
      html: mailHtml(message),
      ...threadHeaders(relay, id, closes.slice(0, MAX_REFERENCES)),
    };
    return sendMail(relay, recipients, mail, TIMEOUT_FACTOR * timeoutMs).catch((error: unknown) => ({
      outcome: 'deferred',
      reply: explain(error).message,
      mayHaveArrived: error instanceof Unanswered,
    }));
  },
};
