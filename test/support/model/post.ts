// Stands in for the mail server and the webhooks' receivers.
import { vi } from 'vitest';
import { channelTypes } from '@/lib/io/channels/registry';
import { Unanswered } from '@/lib/io/mail/smtp';
import { MailPool } from '@/lib/io/mail/smtp-pool';
import { MINUTE, stemsIn } from './setup';

/** The longest wait before a retry. */
const RETRY_MS = 5 * MINUTE;
const ACCEPTED = { outcome: 'accepted', reply: '250' };

export class Post {
  /** Until then the mail server cannot be reached. */
  awayUntil = 0;
  /** The next mail arrives, but the server's answer is lost. */
  losesAnswer = false;
  /** Until then a mail may be waiting for its retry. */
  lateUntil = 0;
  /** By stem, the operator's alerts: P for the DOWN of a partial outage, W when that worsens, D for any other DOWN, and R for the end. */
  alerts = {};

  /** `receive` gets each message at the moment of sending, as `{ to, id, thread, subject, text, whole }`. */
  constructor(now, receive) {
    vi.spyOn(MailPool.prototype, 'send').mockImplementation(async (to, mail) => {
      const { id, subject, text, html, references } = mail;
      if (now() < this.awayUntil || this.losesAnswer) this.lateUntil = now() + RETRY_MS;
      if (now() < this.awayUntil) throw new Error('The mail server is away.');
      const thread = [references ?? id].flat()[0].replace(/^<thread\.|@.*/g, '');
      receive({ to: to.split('@')[0], id, thread, subject, text, whole: [subject, text, html].join('\n') });
      if (!this.losesAnswer) return ACCEPTED;
      this.losesAnswer = false;
      throw new Unanswered('The mail server hung up.');
    });
    for (const type of ['webhook', 'slack', 'teams', 'discord'])
      vi.spyOn(channelTypes[type], 'send').mockImplementation(async ({ url }, { id, closes, message }) => {
        const { subject, rows, link, event } = message;
        if (String(url).includes('ops')) this.noteAlert(event);
        else {
          const lines = rows.map(([name, value]) =>
            subject.includes(`] ${name}: `) ? value : `${name}: ${value}`,
          );
          const to = type === 'webhook' ? 'channel' : new URL(url).pathname.slice(1);
          const text = [...lines, link].join('\n');
          receive({ to, id, thread: closes[0] ?? id, subject, text, whole: JSON.stringify(message) });
        }
        return ACCEPTED;
      });
  }

  noteAlert({ type, data }) {
    if (type === 'notice' && !['pause', 'removal'].includes(data.notice)) return;
    for (const { id, partial, worsened } of data.targets) {
      const letter = type !== 'target.down' ? 'R' : worsened ? 'W' : partial ? 'P' : 'D';
      for (const stem of stemsIn(id)) this.alerts[stem] = (this.alerts[stem] ?? '') + letter;
    }
  }
}
