import { codeOf } from '@/lib/base/core/errors';
import type { Deadline } from '@/lib/io/net/deadline';
import { Failure } from '@/lib/io/net/failure';
import { MAX_ANSWER_BYTES, MAX_SCANNED_BYTES, tooLarge } from '@/lib/io/net/limits';
import { decoderFor } from './charset';
import { decompressed } from './decompress';
import type { HttpResponse } from './exchange';

/** The start of a body, up to `MAX_ANSWER_BYTES`. */
export interface Body {
  bytes: Buffer;
  text: string;
  /** False if the body is longer than the part that was kept. */
  whole: boolean;
  /** How many bytes were read. More than the length of `bytes` if a scanner read further. */
  size: number;
}

/** Receives a body's text chunk by chunk. */
export interface Scanner {
  /** Returns true if the rest of the body can still change the scanner's result. */
  scan(text: string): boolean;
}

async function* piecesOf({ body, headers }: HttpResponse, deadline: Deadline): AsyncGenerator<Buffer> {
  deadline.waitingFor = 'the rest of the body';
  let size = 0;
  try {
    for await (const piece of decompressed(body, headers['content-encoding'] ?? '', deadline)) {
      size += piece.length;
      yield piece;
    }
  } catch (error) {
    if (error instanceof Failure) throw error;
    throw new Failure(
      /^(Z_DATA_ERROR|ERR__ERROR_|ZSTD_)/.test(codeOf(error))
        ? "The compressed body is damaged, or is not what its Content-Encoding says. Check the server's compression."
        : `The body was cut short after ${size} bytes. Look in the log of the server, and of any proxy before it.`,
    );
  }
}

/** Keeps the start of the body, and reads on beyond that for as long as `scanner` wants more. */
export async function readBody(
  response: HttpResponse,
  deadline: Deadline,
  scanner?: Scanner,
  keptBytes = MAX_ANSWER_BYTES,
): Promise<Body> {
  const pieces = piecesOf(response, deadline);
  const kept: Buffer[] = [];
  let size = 0;
  // Not with `for await`, which would end the stream on leaving the loop.
  while (size <= keptBytes) {
    const { done, value } = await pieces.next();
    if (done) break;
    kept.push(value);
    size += value.length;
  }
  const start = Buffer.concat(kept);
  const bytes = start.subarray(0, keptBytes);
  const decoder = decoderFor(start, response.headers['content-type']);
  const decode = (piece: Buffer): string => decoder.decode(piece, { stream: true });
  const body = { bytes, text: decode(bytes), whole: size <= keptBytes, size };
  if (!scanner?.scan(body.text) || !scanner.scan(decode(start.subarray(bytes.length)))) return body;

  for await (const piece of pieces) {
    if (!scanner.scan(decode(piece.subarray(0, MAX_SCANNED_BYTES - size)))) break;
    size += piece.length;
    if (size > MAX_SCANNED_BYTES)
      throw tooLarge('The body is over 32 MB, which is more than we search. Check a smaller page.');
  }
  return { ...body, size };
}
