import type { NodemailerError, SendMailOptions, Transporter } from 'nodemailer';
import type { SendResult } from '@/lib/base/core/alert';
import { MINUTE_MS } from '@/lib/base/core/duration';
import { Deadline } from '@/lib/io/net/deadline';
import { ownHeaders, type Relay } from './relay';
import { exchange, Transmission, type SmtpAnswer } from './smtp';
import { openTransport, reach } from './smtp-connection';

const TIMEOUT_MS = 2 * MINUTE_MS;
/** Many servers close a connection after this many mails. */
const MAILS_PER_CONNECTION = 100;

/** A connection that carries one mail after another. */
class Connection {
  hasCarriedMail = false;
  private transport: Promise<Transporter> | undefined;
  private transmission: Transmission | undefined;
  /** Owns the socket. */
  private owner: Deadline | undefined;

  constructor(private readonly relay: Relay) {}

  async send(mail: SendMailOptions, transmission: Transmission): Promise<SmtpAnswer> {
    this.transmission = transmission;
    const answer = await transmission.through(await (this.transport ??= this.open()), mail);
    this.hasCarriedMail = true;
    return answer;
  }

  close(): void {
    void this.transport?.then((transport) => transport.close());
    this.owner?.end();
  }

  private open(): Promise<Transporter> {
    return openTransport(this.relay, TIMEOUT_MS, () => this.transmission?.begin(), {
      pool: true,
      maxConnections: 1,
      maxMessages: MAILS_PER_CONNECTION,
      // nodemailer requeues a mail only if none of it was sent, as when the server had closed an idle connection.
      maxRequeues: 1,
      getSocket: (_: unknown, done: (error: Error | null, settings: object | false) => void) => {
        this.owner = new Deadline(TIMEOUT_MS);
        reach(this.relay, TIMEOUT_MS, this.owner).then(
          (settings) => done(null, settings),
          (error: Error) => done(error, false),
        );
      },
    });
  }
}

/** Connections to the mail server: one for each mail that is under way at once. None is opened before it is needed. */
export class MailPool {
  private readonly idle: Connection[] = [];
  private isClosed = false;

  constructor(private readonly relay: Relay) {}

  /** Like `sendMail`, throws if the error is not about this mail or its recipient. `sender` replaces the relay's `from`. */
  async send(
    to: string,
    { id, at, sender, ...mail }: Omit<SendMailOptions, 'sender'> & { id: string; at: number; sender: string },
  ): Promise<SendResult> {
    const relay = { ...this.relay, from: sender };
    const own = ownHeaders(relay, id, at);
    const fullMail = { ...mail, ...own, to, headers: { ...mail.headers, ...own.headers } };
    let connection = this.idle.pop() ?? new Connection(this.relay);
    let isUsable = false;
    try {
      const [receipt] = await exchange(relay, [to], fullMail, TIMEOUT_MS, (each, transmission) =>
        connection.send(each, transmission).catch((error: NodemailerError) => {
          // A server that limits the mails on one connection ends it with a 421.
          if (error.responseCode !== 421 || !connection.hasCarriedMail) throw error;
          connection.close();
          connection = new Connection(this.relay);
          return connection.send(each, transmission);
        }),
      );
      isUsable = receipt?.outcome === 'accepted' && !this.isClosed;
      return receipt ?? { outcome: 'deferred', reply: '' };
    } finally {
      if (isUsable) this.idle.push(connection);
      else connection.close();
    }
  }

  /** Closes the idle connections. A connection that is sending a mail closes when that mail is done. */
  close(): void {
    this.isClosed = true;
    for (const connection of this.idle.splice(0)) connection.close();
  }
}
