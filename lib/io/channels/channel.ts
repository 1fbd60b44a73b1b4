import type { z } from 'zod';
import type { Receipt, SendResult } from '@/lib/base/core/alert';
import type { Report } from '@/lib/base/fields/section';
import type { Relay } from '@/lib/io/mail/relay';
import type { Message } from './message';

/** One attempt to send one message. */
export interface SendRequest {
  /** The same on every attempt: 32 hex digits. */
  id: string;
  /** The ids of the DOWN messages that this one closes. */
  closes: string[];
  message: Message;
  recipients: readonly string[];
  now: number;
  timeoutMs: number;
  relay: Relay;
}

/** One type of channel. `Options` is what its `keys` parse to. */
export interface ChannelType<Options = object> {
  /** Its own keys of a channel. `baseDir` is the config file's folder. */
  keys(baseDir: string): z.ZodRawShape;
  /** It has the keys `proxy` and `tls`. */
  speaksHttp?: true;
  /** Reports what is valid, and yet will not work as the operator expects. */
  warn?(options: Options, report: Report): void;
  /** Secrets in the options that their keys' names do not give away. */
  secrets?(options: Options): string[];
  /** Those whose delivery is tracked apart, if there are several. */
  recipients?(options: Options): string[];
  /** Each alert is a message of its own, and waits for no other. */
  ungrouped?: true;
  /** Gives one answer for all, or a receipt for each recipient. An error that it throws is tried again. */
  send(options: Options, request: SendRequest): Promise<SendResult | Receipt[]>;
}
