// Classifies a mail server's refusal by its cause. The reply code alone is not enough: Postfix refuses a sender only at
// RCPT, and Gmail reports an exhausted quota as a permanent failure of the message.

/** `sender` is what the operator can still put right: our address, our login, our machine or our quota. */
export type Fault = 'recipient' | 'message' | 'sender' | 'temporary' | 'unclear';

const SENDER_STATUS = /^5\.(1\.[78]|4\.5|7\.(0|8|2[5-7]|57|60)|2\.252)$/;
const SENDER_WORDS =
  /\bsender\b|send ?as|from address|client host|helo command|authenticat|not (been )?(verified|authori[sz]ed)|not allowed to send|sandbox|sending (quota|limit|paused|(is )?disabled)|submission ?quota|(daily|hourly|rate) (\w+ )*(quota|limit)|suspended|access denied: user/i;
const RECIPIENT_STATUS = /^5\.(1\.([0-6]|10)|2\.[12])$/;
const RECIPIENT_WORDS =
  /no such|(unknown|invalid|bad|illegal) (user|recipient|mailbox|address|local)|(user|recipient|mailbox|address|account|domain)\b.*\b(unknown|unavailable|invalid|disabled|inactive|full|not (found|exist|local))|unrout(e)?able|syntax/i;
/** A temporary refusal that is about one address. */
const RECIPIENT_DELAY = /^\d{3}[ -]#?4\.[12]\.\d|gr[ae]y.?list|mailbox/i;
const MESSAGE_STATUS = /^5\.(6\.\d+|3\.4|2\.3)$/;
const MESSAGE_WORDS = /content|spam message|as spam|virus|too (big|large)|size/i;
/** Often about us and not about the recipient, as when we have not logged in. */
const POLICY_WORDS = /relay|rcpthosts|access denied|prohibit|policy|block|blacklist|quota|limit|too many/i;

function partsOf(response: string): { status: string; words: string } {
  return {
    status: /^\d{3}[ -]#?(\d\.\d{1,3}\.\d{1,3})/.exec(response)?.[1]?.replace(/^5\.0\.0$/, '') ?? '',
    // Remove addresses and links, since any keyword could appear in them by chance.
    words: response.replace(/\S*(@|:\/\/)\S*/g, ''),
  };
}

export function faultOf(command: string, code: number, response: string): Fault {
  if (code < 500) return 'temporary';
  const { status, words } = partsOf(response);
  const isAboutContent = command === 'DATA' && (MESSAGE_STATUS.test(status) || MESSAGE_WORDS.test(words));
  if (code === 530 || !/^(RCPT TO|DATA)$/.test(command) || SENDER_WORDS.test(words)) return 'sender';
  if (isAboutContent) return 'message';
  if (SENDER_STATUS.test(status)) return 'sender';
  if (command === 'DATA') return status || POLICY_WORDS.test(words) ? 'unclear' : 'message';
  if (status) return RECIPIENT_STATUS.test(status) ? 'recipient' : 'unclear';
  return [501, 550, 551, 552, 553, 556].includes(code) && !POLICY_WORDS.test(words) ? 'recipient' : 'unclear';
}

/**
 * Whether only the reply code, and no text, says that a refusal is permanent. The server may be giving the same refusal
 * to every recipient.
 */
export function isUnexplained(fault: Fault, response: string): boolean {
  const { status, words } = partsOf(response);
  if (status) return false;
  return fault === 'recipient'
    ? !RECIPIENT_WORDS.test(words)
    : fault === 'message' && !MESSAGE_WORDS.test(words);
}

export function isAboutRecipient(fault: Fault, response: string): boolean {
  if (fault === 'temporary') return RECIPIENT_DELAY.test(response);
  return fault === 'recipient' && !isUnexplained(fault, response);
}

const EXPLANATIONS: Record<Fault, string> = {
  recipient: 'The mail server refuses this recipient. Check the address.',
  message: 'The mail server refuses this message. Look in its log.',
  sender:
    'The mail server refuses mail from us. Check that we log in, that the login may send as our "from" address, and its quota.',
  temporary: 'The mail server cannot take it just now.',
  unclear: 'The mail server does not take it. Check that we log in, and may send to this address through it.',
};

export function explainFault(fault: Fault, response: string): string {
  return `${EXPLANATIONS[fault]} It said: ${response}`;
}
