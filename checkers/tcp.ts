import type { Socket } from 'node:net';
import type { z } from 'zod';
import { parseAddress } from '@/lib/base/fields/address';
import type { OptionsOf } from '@/lib/base/fields/section';
import { checkedText, rawText } from '@/lib/base/fields/values';
import { closePolitely, connect } from '@/lib/io/net/connect';
import type { Deadline } from '@/lib/io/net/deadline';
import { Failure } from '@/lib/io/net/failure';
import { decodeText } from '@/lib/io/net/http/charset';
import { MAX_ANSWER_BYTES, MAX_SCANNED_BYTES, tooLarge } from '@/lib/io/net/limits';
import { comparisonKey } from './assert/comparisons';
import { contains, expectText } from './assert/text-search';
import type { Checker, Pass } from './checker';

/** If the server keeps the connection open, its answer counts as complete after this much silence. */
const QUIET_MS = 250;

const keys = () =>
  ({
    addr: checkedText(parseAddress),
    send: rawText().optional(),
    expect_body: rawText().min(1, 'must not be empty.').optional(),
    expect_text: comparisonKey().optional(),
  }) satisfies z.ZodRawShape;

type Options = OptionsOf<typeof keys>;

async function awaitText(socket: Socket, wanted: string, deadline: Deadline): Promise<void> {
  deadline.waitingFor = `"${wanted}" from the server`;
  // Only the end of the previous chunk is searched again, so a trickle of bytes stays cheap.
  const overlapBytes = 4 * wanted.length;
  let overlap = Buffer.alloc(0);
  let size = 0;
  for await (const chunk of socket.iterator({ destroyOnReturn: false }) as AsyncIterable<Buffer>) {
    const bytes = Buffer.concat([overlap, chunk]);
    if (bytes.includes(wanted) || contains(decodeText(bytes), wanted)) return;
    size += chunk.length;
    if (size > MAX_SCANNED_BYTES)
      throw tooLarge(`The answer is over 32 MB, which is more than we search for "${wanted}".`);
    overlap = bytes.subarray(-overlapBytes);
  }
  throw new Failure(`The server closed the connection after ${size} bytes without saying "${wanted}".`);
}

/** Reads until the server closes, or falls silent after sending `wanted`. `at` is when the last byte arrived. */
function readAnswer(
  socket: Socket,
  wanted: string,
  deadline: Deadline,
): Promise<{ text: string; at: number }> {
  deadline.waitingFor = wanted ? `"${wanted}" from the server` : 'the server to say something';
  return new Promise((resolve, reject) => {
    let bytes = Buffer.alloc(0);
    let at = performance.now();
    let timer: NodeJS.Timeout | undefined;
    const finish = (): void => resolve({ text: decodeText(bytes), at });
    deadline.own({ destroy: () => clearTimeout(timer) });
    socket
      .once('end', finish)
      .once('error', reject)
      .on('data', (chunk: Buffer) => {
        bytes = Buffer.concat([bytes, chunk]);
        at = performance.now();
        if (bytes.length > MAX_ANSWER_BYTES)
          return reject(tooLarge('The answer is over 1 MB, which is more than we compare.'));
        clearTimeout(timer);
        timer = setTimeout(
          () => contains(decodeText(bytes), wanted) && finish(),
          Math.min(QUIET_MS, deadline.remainingMs() / 2),
        );
      });
  });
}

/** Sends `send` and checks the answer. Resolves to the time, on the monotonic clock, when the answer was complete. */
async function sendAndExpect(
  socket: Socket,
  { send, expect_body, expect_text }: Options,
  deadline: Deadline,
): Promise<number> {
  if (send) {
    await new Promise<void>((resolve, reject) =>
      socket.write(send, (error) => (error ? reject(error) : resolve())),
    );
  }
  if (expect_text === undefined) {
    if (expect_body) await awaitText(socket, expect_body, deadline);
    return performance.now();
  }
  const { text, at } = await readAnswer(socket, expect_body ?? '', deadline);
  if (expect_body && !contains(text, expect_body))
    throw new Failure(`The server closed the connection without saying "${expect_body}".`);
  await expectText(text, expect_text, deadline);
  return at;
}

export const tcp: Checker<Options> = {
  keys,
  address: ({ addr }) => addr,

  async probe(options, deadline): Promise<Pass> {
    const { addr, expect_body, expect_text } = options;
    const startedAt = performance.now();
    const socket = await connect(parseAddress(addr), deadline);
    const answeredAt = await sendAndExpect(socket, options, deadline);
    await closePolitely(socket, deadline);
    const hasExpectation = expect_body !== undefined || expect_text !== undefined;
    return {
      detail: `Connected to ${addr}${hasExpectation ? ', which answered as expected' : ''}`,
      latencyMs: Math.round(answeredAt - startedAt),
    };
  },
};
