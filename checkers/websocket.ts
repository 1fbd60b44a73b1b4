import { on, once } from 'node:events';
import { STATUS_CODES } from 'node:http';
import { setTimeout as pause } from 'node:timers/promises';
import type { WebSocket } from 'ws';
import type { z } from 'zod';
import { codeOf, messageOf } from '@/lib/base/core/errors';
import { maskUrl } from '@/lib/base/core/secrets';
import { plural } from '@/lib/base/core/text';
import type { OptionsOf } from '@/lib/base/fields/section';
import { checkedText, rawText } from '@/lib/base/fields/values';
import type { Deadline } from '@/lib/io/net/deadline';
import { Failure } from '@/lib/io/net/failure';
import { openSocket } from '@/lib/io/net/http/client';
import { connectionKeys, headersKey, routeOf, textsKey } from '@/lib/io/net/http/keys';
import { MAX_ANSWER_BYTES, MAX_SCANNED_BYTES, tooLarge } from '@/lib/io/net/limits';
import type { BaseDir } from '@/lib/io/net/tls/pem';
import { contains } from './assert/text-search';
import type { Checker } from './checker';
import { withCertificateWatch } from './shared/certificate-watch';

const NORMAL_CLOSURE = 1000;
/** The code that is reported when a close frame has none. */
const NO_CODE = 1005;
/** A gateway accepts a WebSocket first, and closes it when it finds its backend gone. */
const MUST_STAY_OPEN_MS = 250;

function assertWebSocketUrl(url: string): void {
  if (!/^wss?:\/\//i.test(url)) throw new Error('must start with ws:// or wss://.');
  if (!URL.canParse(url) || url.includes('#'))
    throw new Error('is not a valid URL. Check its host and port, and leave out any #.');
}

const keys = (baseDir: BaseDir) =>
  ({
    url: checkedText(assertWebSocketUrl),
    send: rawText().optional(),
    expect_body: textsKey(),
    headers: headersKey(),
    ...connectionKeys(baseDir),
  }) satisfies z.ZodRawShape;

type Options = OptionsOf<typeof keys>;

async function open(
  { url: written, headers, ...connection }: Options,
  deadline: Deadline,
): Promise<WebSocket> {
  const url = new URL(written);
  const host = Object.entries(headers).find(([name]) => name.toLowerCase() === 'host')?.[1];
  const request = {
    url: new URL(url.href.replace(/^ws/, 'http')),
    method: 'GET',
    headers: { upgrade: 'websocket', ...(host && { host }) },
    ...routeOf(connection),
  };
  const socket = await openSocket(request, ['http/1.1'], deadline);
  // The library refuses a subprotocol in the answer unless it is asked for in its own way.
  const isProtocol = ([name]: [string, string]): boolean => name.toLowerCase() === 'sec-websocket-protocol';
  const given = Object.entries(headers);
  const client = new (await import('ws')).default(url, given.find(isProtocol)?.[1].split(/\s*,\s*/) ?? [], {
    createConnection: () => socket,
    headers: {
      'user-agent': 'statuspage',
      ...Object.fromEntries(given.filter((header) => !isProtocol(header))),
    },
    maxPayload: MAX_ANSWER_BYTES,
    perMessageDeflate: false,
  });
  deadline.own({ destroy: () => client.terminate() });
  return client.on('error', () => undefined);
}

async function awaitTexts(
  messages: AsyncIterable<unknown[]>,
  wanted: string[],
  deadline: Deadline,
): Promise<void> {
  let missing = wanted;
  let count = 0;
  let size = 0;
  deadline.waitingFor = `a message with "${missing[0]}"`;
  for await (const [data] of messages) {
    const text = String(data);
    missing = missing.filter((each) => !contains(text, each));
    if (missing.length === 0) return;
    count = count + 1;
    size = size + text.length;
    deadline.waitingFor = `a message with "${missing[0]}", after ${plural(count, 'message')}`;
    if (size > MAX_SCANNED_BYTES)
      throw tooLarge('The messages are over 32 MB, which is more than we search.');
  }
  throw new Failure(
    `The server closed the WebSocket after ${plural(count, 'message')} without saying "${missing[0]}".`,
  );
}

/** `closed` settles with the code and the reason. */
async function assertStaysOpen(closed: Promise<[number, Buffer]>, deadline: Deadline): Promise<void> {
  const stayedOpen = pause(Math.min(MUST_STAY_OPEN_MS, deadline.remainingMs() / 2), undefined);
  const [code = NORMAL_CLOSURE, reason = ''] = (await Promise.race([closed, stayedOpen])) ?? [];
  if (code !== NORMAL_CLOSURE && code !== NO_CODE)
    throw new Failure(
      `The server accepted the WebSocket, and closed it at once with the code ${code}. ${String(reason)}`.trim(),
    );
}

function explainWebSocket(error: unknown): unknown {
  const status = /^Unexpected server response: (\d+)/.exec(messageOf(error))?.[1];
  if (status)
    return new Failure(
      `Expected a WebSocket, but got HTTP ${status} ${STATUS_CODES[status] ?? ''}. Check the path, and that any proxy passes Upgrade on.`,
    );
  if (codeOf(error) === 'WS_ERR_UNSUPPORTED_MESSAGE_LENGTH')
    return tooLarge('A message is over 1 MB, which is more than we read.');
  return codeOf(error).startsWith('HPE_')
    ? new Failure("The server's answer is not HTTP. Check the port, and ws:// against wss://.")
    : error;
}

export const websocket = withCertificateWatch<Options>({
  keys,
  load: () => import('ws'),
  address: ({ url }) => maskUrl(url),

  validate({ url, tls }, report) {
    if (tls === false && /^wss:/i.test(url))
      report(
        'tls',
        'cannot be off for a wss:// URL. To accept any certificate, write "tls: { verify: false }".',
      );
  },

  async probe(options, deadline, context) {
    const { send, expect_body = [] } = options;
    try {
      const client = await open(options, deadline);
      // Listen before the handshake ends, since a greeting may arrive together with it.
      const messages = expect_body.length > 0 ? on(client, 'message', { close: ['close'] }) : undefined;
      const closed = new Promise<[number, Buffer]>((resolve) =>
        client.once('close', (...args) => resolve(args)),
      );
      await once(client, 'open');
      if (send) client.send(send);
      if (messages) await awaitTexts(messages, expect_body, deadline);
      else await context.untimed(assertStaysOpen(closed, deadline));
      // Without a close frame, the server logs an abnormal closure for every check.
      client.close(NORMAL_CLOSURE);
      return `Opened a WebSocket${messages ? ', which answered as expected' : ''}`;
    } catch (error) {
      throw explainWebSocket(error);
    }
  },
} satisfies Checker<Options>);
