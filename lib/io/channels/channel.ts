import type { z } from 'zod';
import type { Receipt, SendResult } from '@/lib/base/core/alert';
import type { Report } from '@/lib/base/fields/section';
import type { Relay } from '@/lib/io/mail/relay';
import type { Message } from './message';

/** One attempt to send one message. */
export interface SendRequest {
  /** The message's id: 32 hex digits, the same on every attempt. */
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
  /** The config keys of this type. `baseDir` is the config file's folder. */
  keys(baseDir: string): z.ZodRawShape;
  /** Set for a type that sends over HTTP, and so has the keys `proxy` and `tls`. */
  speaksHttp?: true;
  /** Reports options that are valid, but will not work as the operator expects. */
  warn?(options: Options, report: Report): void;
  /** Secrets in the options that cannot be recognised by the name of their key. */
  secrets?(options: Options): string[];
  /** The recipients, for a type that can have several. Delivery to each is tracked separately. */
  recipients?(options: Options): string[];
  /** Set if each alert is sent as a message of its own, without waiting to be grouped. */
  ungrouped?: true;
  /** Resolves to one result for all recipients, or to a receipt for each. If it throws, the send is retried. */
  send(options: Options, request: SendRequest): Promise<SendResult | Receipt[]>;
}
