import { pipeline, type Transform } from 'node:stream';
import zlib from 'node:zlib';
import type { Deadline } from '@/lib/io/net/deadline';
import { Failure } from '@/lib/io/net/failure';

/** As in curl. */
const MAX_ENCODINGS = 5;
/** The header that web servers write, which has no file name or other field: its first bytes, and its length. */
const PLAIN_GZIP = { start: Buffer.from('1f8b0800', 'hex'), bytes: 10 };

/** From the start of a body: what decompresses it, and how many bytes it must not be given. */
type Decompressor = (start: Buffer) => [stream: Transform, skippedBytes: number];

/** zlib's own gunzip refuses a missing checksum, or a line break after the end. Browsers accept both, and so does the bare format. */
const gunzip: Decompressor = (start) =>
  start.indexOf(PLAIN_GZIP.start) === 0
    ? [zlib.createInflateRaw(), PLAIN_GZIP.bytes]
    : [zlib.createUnzip({ finishFlush: zlib.constants.Z_SYNC_FLUSH }), 0];

/** Some servers leave out the header that deflate should have. The first byte of either header ends in 8 or 15. */
const inflate: Decompressor = (start) =>
  [8, 15].includes(start.readUInt8(0) & 0x0f) ? gunzip(start) : [zlib.createInflateRaw(), 0];

/** Node has it from 22.15 on. */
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

/** A word that names no compression, such as `UTF-8` or `binary`, is passed over, as browsers do. */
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
