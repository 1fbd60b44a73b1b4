import type { IncomingMessage } from 'node:http';
import { pipeline, type Readable, type Transform } from 'node:stream';
import zlib from 'node:zlib';
import { codeOf } from '@/lib/core/errors';
import { composed } from '@/lib/core/text';
import type { Deadline } from './deadline';
import { Failure } from './failure';

/** The most that any check reads, counted after decompression. */
export const MAX_ANSWER_BYTES = 2 ** 20;
/** Of JSON and XML. Searching or parsing a deeper document can take quadratic time and memory. */
export const MAX_NESTING = 64;

export interface Body {
  text: string;
  /** False when it went on past the limit. */
  whole: boolean;
}

const DECOMPRESSORS = new Map<string, () => Transform>([
  ['gzip', zlib.createUnzip],
  ['x-gzip', zlib.createUnzip],
  ['deflate', zlib.createUnzip],
  ['br', zlib.createBrotliDecompress],
]);

function decompressed(response: IncomingMessage, deadline: Deadline): Readable {
  const encoding = response.headers['content-encoding']?.trim().toLowerCase() ?? '';
  if (['', 'identity', 'none', 'utf-8'].includes(encoding)) return response;
  const decompressor = DECOMPRESSORS.get(encoding)?.();
  if (!decompressor) throw new Failure(`The body is in an encoding that we did not ask for: ${encoding}`);
  return pipeline(response, deadline.own(decompressor), () => undefined);
}

function declaredCharset(bytes: Buffer, contentType: string): string | undefined {
  if (bytes[0] === 0xff && bytes[1] === 0xfe) return 'utf-16le';
  if (bytes[0] === 0xfe && bytes[1] === 0xff) return 'utf-16be';
  if (bytes[0] === 0xef && bytes[1] === 0xbb) return 'utf-8';
  const inDocument = /<(?:meta[^>]+charset|\?xml[^>]+encoding)=["']?([\w-]+)/i;
  return (/charset="?([\w-]+)/i.exec(contentType) ?? inDocument.exec(bytes.toString('latin1', 0, 1024)))?.[1];
}

/** Decodes by the declared character set. Without one it is UTF-8 if it can be, else Latin-1. */
export function decodeText(bytes: Buffer, contentType = ''): string {
  const charset = declaredCharset(bytes, contentType);
  try {
    // As a stream, because the limit may have cut a character in two.
    return new TextDecoder(charset ?? 'utf-8', { fatal: !charset }).decode(bytes, { stream: true });
  } catch {
    return charset ? bytes.toString() : new TextDecoder('windows-1252').decode(bytes, { stream: true });
  }
}

export async function readBody(response: IncomingMessage, deadline: Deadline): Promise<Body> {
  deadline.waitingFor = 'the rest of the body';
  const chunks: Buffer[] = [];
  let size = 0;
  try {
    for await (const chunk of decompressed(response, deadline) as AsyncIterable<Buffer>) {
      chunks.push(chunk);
      size += chunk.length;
      if (size > MAX_ANSWER_BYTES) break;
    }
  } catch (error) {
    if (error instanceof Failure) throw error;
    const damaged = /^(Z_DATA_ERROR|ERR__ERROR_)/.test(codeOf(error));
    throw new Failure(
      damaged ? 'The compressed body is damaged.' : `The body was cut short after ${size} bytes.`,
    );
  }
  const bytes = Buffer.concat(chunks, Math.min(size, MAX_ANSWER_BYTES));
  return { text: decodeText(bytes, response.headers['content-type']), whole: size <= MAX_ANSWER_BYTES };
}

/** An accent matches whether it is one character or two. */
export function contains(text: string, wanted: string): boolean {
  return composed(text).includes(composed(wanted));
}

export function expectTexts({ text, whole }: Body, wanted: readonly string[] = []): void {
  const missing = wanted.find((each) => !contains(text, each));
  if (missing === undefined) return;
  throw new Failure(`${whole ? 'The body' : 'The first 1 MB of the body'} does not contain "${missing}".`);
}
