import { pipeline, type Transform } from 'node:stream';
import zlib from 'node:zlib';
import type { Deadline } from '@/lib/net/deadline';
import { Failure } from '@/lib/net/failure';

/** As in curl. */
const MAX_ENCODINGS = 5;
/** As for browsers, a gzip stream may lack its end, which has the checksum. */
const LIKE_BROWSERS = { finishFlush: zlib.constants.Z_SYNC_FLUSH };

type Decompressor = (firstByte: number) => Transform;

const unzip: Decompressor = () => zlib.createUnzip(LIKE_BROWSERS);

/** To some servers, "deflate" means the bare data. Both of the headers that it can have end their first byte with 8 or 15. */
const inflate: Decompressor = (firstByte) =>
  [8, 15].includes(firstByte & 0x0f) ? unzip(firstByte) : zlib.createInflateRaw();

/** Node has it from 22.15 on. */
const { createZstdDecompress } = zlib as { createZstdDecompress?: () => Transform };

const DECOMPRESSORS = new Map<string, Decompressor | undefined>([
  ['gzip', unzip],
  ['x-gzip', unzip],
  ['deflate', inflate],
  ['br', () => zlib.createBrotliDecompress()],
  ['zstd', createZstdDecompress && (() => createZstdDecompress())],
  ['compress', undefined],
]);

async function* decompress(
  source: AsyncIterable<Buffer>,
  encoding: string,
  deadline: Deadline,
): AsyncGenerator<Buffer> {
  const rest = source[Symbol.asyncIterator]();
  const first = await rest.next();
  // An empty body is not compressed, whatever its header says.
  if (first.done) return;
  const start = first.value;
  const decompressor = DECOMPRESSORS.get(encoding)?.(start[0] ?? 0);
  if (!decompressor)
    throw new Failure(
      `The body is compressed with ${encoding}, which we did not ask for and cannot read. Have the server keep to Accept-Encoding.`,
      { status: 'unknown' },
    );
  async function* all(): AsyncGenerator<Buffer> {
    yield start;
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
