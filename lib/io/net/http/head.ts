// Some appliances send headers that browsers and curl accept, but that Node's parser refuses even in its lenient mode.
// So each response head (the status line and the headers) is rewritten in standard form before Node parses it.
import { Duplex } from 'node:stream';
import { Failure } from '@/lib/io/net/failure';

/** Large cookies and policies overflow Node's 16 KB on sites that browsers load. */
export const MAX_HEADER_BYTES = 128 * 1024;

/** Browsers ignore a few stray bytes before the status line, such as a byte-order mark. */
const STATUS_LINE = /^\s*[^]{0,4}?HTTP\/(\d(?:\.\d)?) +(\d{3})(?!\d)/i;
/** Enough to tell whether a status line has begun. */
const STATUS_LINE_BYTES = 32;
const FIELD = /^([\w!#$%&'*+.^`|~-]+)[ \t]*:(.*)$/s;
/** Nearly every head is in standard form as it comes, and is passed on unchanged. */
const WELL_FORMED = /^HTTP\/1\.1 \d{3} [ -~]*\r\n(?:[\w-]+:[ -~]*\r\n)*\r\n$/;
const FRAMING = /^(?:content-length|transfer-encoding):.*/gim;
const PLAIN_FRAMING = /^(content-length: \d{1,15}|transfer-encoding: chunked|)$/i;
const CONTROL_BYTES = /[^\t -~\x80-\xff]/g;

/** The SETTINGS frame, which an HTTP/2 server sends first, whatever the request was. */
const HTTP2_SETTINGS = /^\0[^]{2}\x04\0{5}/;
const TLS_RECORD = /^[\x15\x16]\x03/;

export class SpeaksHttp2 extends Failure {}

function notHttp(text: string): Failure {
  if (HTTP2_SETTINGS.test(text)) return new SpeaksHttp2('The server speaks only HTTP/2.');
  if (TLS_RECORD.test(text))
    return new Failure('The server speaks TLS on this port. Use https:// in the URL.');
  return new Failure(
    `The server's answer is not valid HTTP. Check the port. It begins: ${text.split('\n', 1)[0]}`,
  );
}

function wordsOf(fields: [string, string][], name: string): string[] {
  const values = fields.flatMap(([each, value]) => (each === name ? value.toLowerCase().split(',') : []));
  return [...new Set(values.map((value) => value.trim()))];
}

/** The one header that says where the body ends. */
function framingOf(fields: [string, string][]): [string, string][] {
  if (wordsOf(fields, 'transfer-encoding').includes('chunked')) return [['transfer-encoding', 'chunked']];
  const lengths = wordsOf(fields, 'content-length');
  if (lengths.length > 1 || lengths.some((length) => !/^\d{1,15}$/.test(length)))
    throw new Failure(
      `The answer's Content-Length header is not one number. Correct it on the server. It is: ${lengths.join(', ')}`,
    );
  return lengths.map((length) => ['content-length', length]);
}

/** Rewrites a head in standard form. Like browsers, ignores lines that are not headers. */
function standardHead(head: string, version: string, status: string): string {
  if (WELL_FORMED.test(head) && PLAIN_FRAMING.test(head.match(FRAMING)?.join() ?? '')) return head;
  const fields = head
    .replace(/\r?\n[ \t]/g, ' ')
    .split(/\r?\n/)
    .flatMap((line): [string, string][] => {
      const [, name, value = ''] = FIELD.exec(line) ?? [];
      return name ? [[name.toLowerCase(), value.replace(CONTROL_BYTES, ' ')]] : [];
    });
  const others = fields.filter(([name]) => name !== 'content-length' && name !== 'transfer-encoding');
  const lines = [...others, ...framingOf(fields)].map(([name, value]) => `${name}:${value}\r\n`);
  return `HTTP/${version === '1.0' ? '1.0' : '1.1'} ${status} \r\n${lines.join('')}\r\n`;
}

/** Wraps a connection, and rewrites its response heads in standard form. The body passes through unchanged. */
export class StandardHeads extends Duplex {
  /** The part of the next head that has arrived so far. Undefined once the body has begun. */
  private pending: string | undefined = '';
  private headBytes = 0;
  private isChunked = false;
  private lastBytes = '';

  constructor(private readonly socket: Duplex) {
    super();
    socket
      .on('data', (chunk: Buffer) => this.receive(chunk))
      .on('end', () => this.receiveEnd())
      .on('error', (error) => this.destroy(error));
  }

  override _read(): void {
    this.socket.resume();
  }

  /**
   * Writes everything at once. A server that answers and closes before reading a second packet resets the connection.
   */
  override _writev(pieces: { chunk: Buffer }[], done: () => void): void {
    this.socket.write(Buffer.concat(pieces.map(({ chunk }) => chunk)));
    done();
  }

  override _destroy(error: Error | null, done: (error: Error | null) => void): void {
    this.socket.destroy();
    done(error);
  }

  private receive(chunk: Buffer): void {
    try {
      const passed = this.pending === undefined ? chunk : this.readHeads(this.pending, chunk);
      this.lastBytes = this.lastBytes.slice(-1) + passed.subarray(-2).toString('latin1');
      if (passed.length > 0 && !this.push(passed)) this.socket.pause();
    } catch (error) {
      this.destroy(error as Error);
    }
  }

  private receiveEnd(): void {
    if (this.pending && !STATUS_LINE.test(this.pending)) return void this.destroy(notHttp(this.pending));
    // Node reads chunks whose lines end in a bare line feed, but after the last one it waits for one line more.
    if (this.isChunked && this.lastBytes.endsWith('\n\n')) this.push('\r\n');
    this.push(null);
  }

  /** A response has several heads if interim responses, such as 103 Early Hints, come first. */
  private readHeads(earlier: string, chunk: Buffer): Buffer {
    let text = earlier + chunk.toString('latin1');
    let heads = '';
    for (let searched = earlier.length - 3; ; searched = 0) {
      const [statusLine, version = '', status = ''] = STATUS_LINE.exec(text) ?? [];
      if (!statusLine && (text.length >= STATUS_LINE_BYTES || /^[^]*\S\r?\n|\0/.test(text)))
        throw notHttp(text);
      const blankLine = /\n\r?\n/g;
      blankLine.lastIndex = Math.max(searched, statusLine?.length ?? text.length);
      const end = blankLine.test(text) ? blankLine.lastIndex : undefined;
      if (this.headBytes + (end ?? text.length) > MAX_HEADER_BYTES)
        throw new Failure(
          'The headers of the answer are over 128 KB, which is more than we read. Send fewer.',
        );
      this.pending = text;
      if (end === undefined) return Buffer.from(heads, 'latin1');

      heads += standardHead(text.slice(0, end), version, status);
      this.headBytes += end;
      text = text.slice(end);
      if (status.startsWith('1') && status !== '101') continue;
      this.pending = undefined;
      this.isChunked = /^transfer-encoding: ?chunked/im.test(heads);
      return Buffer.from(heads + text, 'latin1');
    }
  }
}
