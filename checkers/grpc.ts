// Makes one call to grpc.health.v1.Health/Check, over our own HTTP/2 connection. The gRPC library has its own DNS, TLS
// and connection pool, so its results and error messages would differ from those of every other check.
import { once } from 'node:events';
import type { IncomingHttpHeaders } from 'node:http2';
import { unescape } from 'node:querystring';
import type { z } from 'zod';
import { codeOf, messageOf } from '@/lib/base/core/errors';
import { parseAddress } from '@/lib/base/fields/address';
import type { OptionsOf } from '@/lib/base/fields/section';
import { checkedText, text } from '@/lib/base/fields/values';
import { connect } from '@/lib/io/net/connect';
import type { Deadline } from '@/lib/io/net/deadline';
import { Failure } from '@/lib/io/net/failure';
import { headersKey } from '@/lib/io/net/http/keys';
import { startTls } from '@/lib/io/net/tls/handshake';
import type { BaseDir } from '@/lib/io/net/tls/pem';
import { tlsKey } from '@/lib/io/net/tls/settings';
import { withCertificateWatch } from './shared/certificate-watch';

/** A flag for compression, and the message's length. */
const PREFIX_BYTES = 5;
const MAX_REPLY_BYTES = 1024;
const STATUSES = ['UNKNOWN', 'SERVING', 'NOT_SERVING', 'SERVICE_UNKNOWN'];
const CALL_ERRORS: Partial<Record<string, string>> = {
  5: 'The server does not know this service. Check the service key.',
  7: 'The server denies us the health call. Check the headers.',
  12: 'The server has no health service. Add grpc.health.v1.Health to it, or use a tcp check.',
  16: 'The server wants a login. Put one into headers.',
};

const keys = (baseDir: BaseDir) =>
  ({
    addr: checkedText(parseAddress),
    service: text().optional(),
    headers: headersKey(),
    tls: tlsKey(baseDir),
  }) satisfies z.ZodRawShape;

type Options = OptionsOf<typeof keys>;

const loadProtobuf = (): Promise<typeof import('@bufbuild/protobuf/wire')> =>
  import('@bufbuild/protobuf/wire');

/** The returned `headers` include the trailers. */
async function call(
  { addr, headers, tls }: Options,
  message: Uint8Array,
  deadline: Deadline,
): Promise<{ headers: IncomingHttpHeaders; reply: Buffer }> {
  const address = parseAddress(addr);
  const plain = await connect(address, deadline);
  const socket = tls ? await startTls(plain, address.host, { ...tls, protocols: ['h2'] }, deadline) : plain;
  const session = deadline.own(
    (await import('node:http2')).connect(`${tls ? 'https' : 'http'}://${addr}`, {
      createConnection: () => socket,
    }),
  );
  const stream = session
    .on('error', () => undefined)
    .request({
      ...headers,
      ':method': 'POST',
      ':path': '/grpc.health.v1.Health/Check',
      'content-type': 'application/grpc',
      te: 'trailers',
    });
  const prefix = Buffer.alloc(PREFIX_BYTES);
  prefix.writeUInt32BE(message.length, 1);
  const answer = { headers: {}, reply: Buffer.alloc(0) };
  const addHeaders = (more: IncomingHttpHeaders): object => Object.assign(answer.headers, more);
  stream.on('response', addHeaders).on('trailers', addHeaders);
  stream.on('data', (piece: Buffer) => {
    answer.reply = Buffer.concat([answer.reply, piece]);
    if (answer.reply.length > MAX_REPLY_BYTES) stream.destroy();
  });
  await once(stream.end(Buffer.concat([prefix, message])), 'close');
  return answer;
}

function notGrpc({ tls }: Options, cause: string): Failure {
  return new Failure(
    `The server does not answer in gRPC. Check the port${tls ? '' : ', and set "tls: true" if it needs TLS'}. ${cause}`,
  );
}

export const grpc = withCertificateWatch<Options>({
  keys,
  load: loadProtobuf,
  address: ({ addr, service }) => (service ? `${addr} ${service}` : addr),

  async probe(options, deadline) {
    const { BinaryReader, BinaryWriter, WireType } = await loadProtobuf();
    const { service = '' } = options;
    const request = new BinaryWriter().tag(1, WireType.LengthDelimited).string(service).finish();
    const { headers, reply } = await call(options, request, deadline).catch((error: unknown) => {
      throw /^(ERR_HTTP2_|ECONNRESET|EPIPE)/.test(codeOf(error))
        ? notGrpc(options, `The error was: ${messageOf(error)}`)
        : error;
    });
    const code = headers['grpc-status'];
    const httpStatus = headers[':status'];
    if (code === undefined)
      throw notGrpc(options, httpStatus ? `It answered HTTP ${httpStatus}.` : 'It closed the connection.');
    if (code !== '0') {
      const reason = CALL_ERRORS[String(code)] ?? `The health call failed with gRPC status ${String(code)}.`;
      throw new Failure(`${reason} It said: ${unescape(String(headers['grpc-message'] ?? ''))}`);
    }
    const reader = new BinaryReader(reply.subarray(PREFIX_BYTES));
    let status = 0;
    while (reader.pos < reader.len) {
      const [field, wireType] = reader.tag();
      if (field === 1) status = reader.int32();
      else reader.skip(wireType);
    }
    const detail = `${service || 'The server'} is ${STATUSES[status] ?? `in state ${status}`}`;
    if (STATUSES[status] !== 'SERVING') throw new Failure(`${detail}, by its own health service.`);
    return detail;
  },
});
