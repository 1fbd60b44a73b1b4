import { domainToASCII } from 'node:url';
import type { NodemailerError, SendMailOptions, Transporter } from 'nodemailer';
import type { Receipt } from '@/lib/base/core/alert';
import { redact } from '@/lib/base/core/secrets';
import { oneLine } from '@/lib/base/core/text';
import { mailAddress } from '@/lib/base/fields/mail-address';
import { withDeadline, type Deadline } from '@/lib/io/net/deadline';
import { Failure } from '@/lib/io/net/failure';
import { senderOf, type Relay } from './relay';
import { explainSmtp, openTransport, reach, tokensOf } from './smtp-connection';
import { explainFault, faultOf, isAboutRecipient, isUnexplained, type Fault } from './smtp-refusals';

export interface SmtpAnswer {
  response?: string | undefined;
  rejectedErrors?: NodemailerError[] | undefined;
}

/** The connection ended or fell silent during a mail, so the server may have it. */
export class Unanswered extends Failure {}

/** The server does not take mail from the sender's address. It may take mail from another. */
export class SenderRefused extends Failure {}

/** Keeps track of whether the server may have a mail that it has not accepted. */
export class Transmission {
  private isUnderWay = false;
  private wasCutOff = false;

  get mayHaveArrived(): boolean {
    return this.isUnderWay || this.wasCutOff;
  }

  begin(): void {
    this.isUnderWay = true;
  }

  async through(transport: Transporter, mail: SendMailOptions): Promise<SmtpAnswer> {
    try {
      return await transport.sendMail(mail);
    } catch (error) {
      const { code, responseCode } = error as NodemailerError;
      // A server that shuts down says 421 at any moment. After a mail's text, that is no answer to the mail.
      const isAnswer = responseCode !== undefined && !(code === 'EMESSAGE' && responseCode === 421);
      this.wasCutOff ||= this.isUnderWay && !isAnswer;
      throw error;
    } finally {
      this.isUnderWay = false;
    }
  }
}

/**
 * Sends one mail, and returns a receipt for each recipient. Throws if the error is about the connection, the login or
 * the sender. Such errors are retried, since the operator can still fix them.
 */
export function sendMail(
  smtp: Relay,
  recipients: readonly string[],
  mail: SendMailOptions,
  timeoutMs: number,
): Promise<Receipt[]> {
  return exchange(smtp, recipients, mail, timeoutMs, async (fullMail, transmission, deadline) => {
    const settings = await reach(smtp, timeoutMs, deadline);
    const transport = await openTransport(smtp, timeoutMs, () => transmission.begin(), settings);
    return transmission.through(transport, fullMail);
  });
}

/** The secrets to mask, including the base64 forms that the login sends, which a server may quote in its reply. */
function secretsOf(smtp: Relay): string[] {
  const { username, password } = smtp;
  const tokens = tokensOf(smtp)?.secrets() ?? [];
  const logins = [
    password,
    `\0${username}\0${password}`,
    ...tokens.map((token) => `user=${username}\x01auth=Bearer ${token}\x01\x01`),
  ];
  return [...smtp.secrets, ...tokens, ...logins.map((text) => Buffer.from(text).toString('base64'))];
}

function faultIn({ command = '', responseCode = 0, response = '' }: NodemailerError): Fault {
  return faultOf(command, responseCode, response);
}

/** Sends a mail with `transmit`, and turns the outcome into receipts, with secrets masked. */
export async function exchange(
  smtp: Relay,
  recipients: readonly string[],
  mail: SendMailOptions,
  timeoutMs: number,
  transmit: (mail: SendMailOptions, transmission: Transmission, deadline: Deadline) => Promise<SmtpAnswer>,
): Promise<Receipt[]> {
  const clean = (text = ''): string => oneLine(redact(text, secretsOf(smtp)), 500);
  const envelope = { from: mailAddress(senderOf(smtp)), to: [...recipients] };
  const fullMail = { ...mail, envelope, disableFileAccess: true, disableUrlAccess: true };
  const transmission = new Transmission();
  let answer: SmtpAnswer;
  let failure: NodemailerError | undefined;
  try {
    answer = await withDeadline(timeoutMs, (deadline) => transmit(fullMail, transmission, deadline));
  } catch (error) {
    answer = failure = error as NodemailerError;
    const isAboutSender = failure.responseCode && /^(MAIL FROM|RCPT TO|DATA)$/.test(failure.command ?? '');
    const AnsweredClass = isAboutSender ? SenderRefused : Failure;
    const FailureClass = transmission.mayHaveArrived ? Unanswered : AnsweredClass;
    const isRefusal = failure.responseCode && /^(RCPT TO|DATA)$/.test(failure.command ?? '');
    if (!isRefusal || (failure.rejectedErrors ?? [failure]).every((each) => faultIn(each) === 'sender')) {
      if (failure.code === 'EAUTH') tokensOf(smtp)?.expire();
      throw new FailureClass(clean(await explainSmtp(error, smtp, timeoutMs)));
    }
  }
  const receipts = recipients.map((recipient): Receipt => {
    const refusal =
      answer.rejectedErrors?.find((each) => sameAddress(each.recipient ?? '', recipient)) ?? failure;
    if (!refusal) return { recipient, outcome: 'accepted', reply: clean(answer.response) };
    const fault = faultIn(refusal);
    const outcome = fault === 'recipient' || fault === 'message' ? 'refused' : 'deferred';
    const reply = clean(explainFault(fault, refusal.response ?? ''));
    const { mayHaveArrived } = transmission;
    return {
      recipient,
      outcome,
      reply,
      ...(mayHaveArrived && { mayHaveArrived }),
      ...(isAboutRecipient(fault, refusal.response ?? '') && { isAboutRecipient: true }),
      ...(isUnexplained(fault, refusal.response ?? '') && { isUnexplained: true }),
    };
  });
  const isGivenToAll = receipts.length > 1 && receipts.every((receipt) => receipt.isUnexplained);
  return isGivenToAll ? receipts.map((receipt) => ({ ...receipt, outcome: 'deferred' })) : receipts;
}

/** nodemailer reports an address with its domain in lower case and in ASCII. */
function sameAddress(reported: string, written: string): boolean {
  const plain = (address: string): string =>
    address.replace(/[^@]*$/, (domain) => domainToASCII(domain) || domain);
  return plain(reported) === plain(written);
}
