import { pipeline, type Transform } from 'node:stream';
import zlib from 'node:zlib';
import type { Deadline } from '@/lib/io/net/deadline';
import { Failure } from '@/lib/io/net/failure';

/** As in curl. */
const MAX_ENCODINGS = 5;
/** The gzip header that web servers write, with no file name or other optional field: its first bytes and its length. */
const PLAIN_GZIP = { start: Buffer.from('1f8b0800', 'hex'), bytes: 10 };

/** Given the start of a body, returns a stream that decompresses it, and how many leading bytes to skip. */
type Decompressor = (start: Buffer) => [stream: Transform, skippedBytes: number];

/**
 * zlib's gunzip refuses a missing checksum, or a line break after the end. Browsers accept both, so we skip a plain
 * header and use raw inflate, which accepts them too.
 */
const gunzip: Decompressor = (start) =>
  start.indexOf(PLAIN_GZIP.start) === 0
    ? [zlib.createInflateRaw(), PLAIN_GZIP.bytes]
    : [zlib.createUnzip({ finishFlush: zlib.constants.Z_SYNC_FLUSH }), 0];

/** Some servers omit deflate's zlib header. The low four bits of the first byte are 8 for zlib, and 15 for gzip. */
const inflate: Decompressor = (start) =>
  [8, 15].includes(start.readUInt8(0) & 0x0f) ? gunzip(start) : [zlib.createInflateRaw(), 0];

/** Node supports zstd from version 22.15. */
const { createZstdDecompress } = zlib as { createZstdDecompress?: () => Transform };

const DECOMPRESSORS = new Map<string, Decompressor | undefined>([
  ['gzip', gunzip],
  ['x-gzip', gunzip],
  ['deflate', inflate],
  ['br', () => [zlib.createBrotliDecompress(), 0]],
  ['zstd', createZstdDecompress && (() => [createZstdDecompress(), 0])],
  ['compress', undefined],
]);

async function* decompress(
  source: AsyncIterable<Buffer>,
  encoding: string,
  deadline: Deadline,
): AsyncGenerator<Buffer> {
  const rest = source[Symbol.asyncIterator]();
  let start = Buffer.alloc(0);
  while (start.length <= PLAIN_GZIP.bytes) {
    const next = await rest.next();
    if (next.done) break;
    start = Buffer.concat([start, next.value]);
  }
  // An empty body is not compressed, whatever its header says.
  if (start.length === 0) return;
  const [decompressor, skippedBytes] = DECOMPRESSORS.get(encoding)?.(start) ?? [];
  if (!decompressor)
    throw new Failure(
      `The body is compressed with ${encoding}, which we did not ask for and cannot read. Have the server keep to Accept-Encoding.`,
      { status: 'unknown' },
    );
  async function* all(): AsyncGenerator<Buffer> {
    yield start.subarray(skippedBytes);
    yield* { [Symbol.asyncIterator]: () => rest };
  }
  yield* pipeline(all, deadline.own(decompressor), () => undefined);
}

/** Like browsers, ignores a Content-Encoding that is not a compression, such as `UTF-8` or `binary`. */
export function decompressed(
  body: AsyncIterable<Buffer>,
  contentEncoding: string,
  deadline: Deadline,
): AsyncIterable<Buffer> {
  const encodings = contentEncoding
    .split(',')
    .map((each) => each.trim().toLowerCase())
    .filter((each) => DECOMPRESSORS.has(each));
  if (encodings.length > MAX_ENCODINGS)
    throw new Failure(
      `The body is compressed more than ${MAX_ENCODINGS} times over. Have it compressed once.`,
    );
  return encodings.reduceRight((source, encoding) => decompress(source, encoding, deadline), body);
}
