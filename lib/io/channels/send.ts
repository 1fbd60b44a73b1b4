import type { Receipt, SendResult } from '@/lib/base/core/alert';
import { SECOND_MS } from '@/lib/base/core/duration';
import { cleanText } from '@/lib/base/core/secrets';
import type { SendRequest } from './channel';
import { channelTypes, type ChannelTypeName } from './registry';
import { resultOfError } from './shared/failed-send';

export const SEND_TIMEOUT_MS = 20 * SECOND_MS;

/** A channel as it is configured. Plain data, so that it can be sent to the worker. */
export interface Channel {
  name: string;
  type: ChannelTypeName;
  down_threshold_ms?: number | undefined;
  remind_every_ms?: number | undefined;
  options: object;
  secrets: string[];
}

/**
 * If a type lists no recipients, its name is used as the one recipient. So a channel keeps its queue when its address
 * changes.
 */
export function recipientsOf({ type, options }: Channel): string[] {
  return channelTypes[type].recipients?.(options) ?? [type];
}

/** Makes one attempt to send. Never throws, and returns a receipt for each recipient, with secrets masked. */
export async function send({ type, options, secrets }: Channel, request: SendRequest): Promise<Receipt[]> {
  let answer: SendResult | Receipt[];
  try {
    answer = await channelTypes[type].send(options, request);
  } catch (error) {
    answer = resultOfError(error);
  }
  const receipts = Array.isArray(answer)
    ? answer
    : request.recipients.map((recipient) => ({ ...answer, recipient }));
  return receipts.map((receipt) => ({ ...receipt, reply: cleanText(receipt.reply, secrets) ?? '' }));
}
