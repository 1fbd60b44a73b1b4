import { once } from 'node:events';
import net from 'node:net';
import tls from 'node:tls';
import { issueChain, type Chain } from './certificates';

/** A check later than this share of its interval counts as missed. With more, one that is always late would pass. */
const TOLERANCE = 0.1;

const PAGE = 'x'.repeat(30_000);

let chain: Chain | undefined;

export function chainIn(folder: string): Chain {
  return (chain ??= issueChain(folder));
}

interface Punctuality {
  /** Checks that came, and that should have. */
  run: number;
  due: number;
  /** The most that a check came after one interval from the last. */
  worstDelayMs: number;
}

/** The service that every target is, on the path of its number. It notes when each is checked. */
export class Targets {
  answer: (index: number) => 200 | 500 | 'hang' = () => 200;
  private arrivals = new Map<number, number[]>();
  private since = 0;
  private readonly server: net.Server;

  private constructor(private readonly secure?: Chain) {
    // Not node:http, which would take much of the machine that it shares with what is measured.
    const accept = (socket: net.Socket): void =>
      void socket
        .on('error', () => undefined)
        .once('data', (head) => this.serve(socket, parseInt(head.toString('latin1', 5, 15))));
    this.server = secure ? tls.createServer(secure, accept) : net.createServer(accept);
  }

  /** By name, with a 30 KB page. */
  static overHttps(folder: string): Promise<Targets> {
    return new Targets(chainIn(folder)).start();
  }

  /** For more checks a second than this machine can make both ends of a handshake for. */
  static overHttp(): Promise<Targets> {
    return new Targets().start();
  }

  url(index: number): string {
    const origin = this.secure ? 'https://localhost' : 'http://127.0.0.1';
    return `${origin}:${(this.server.address() as net.AddressInfo).port}/${index}`;
  }

  /** For a config. The first `shown` are public. */
  list(count: number, shown: number, more: object = {}): object[] {
    return Array.from({ length: count }, (_, index) => ({
      id: `t${index}`,
      name: `Service ${index}`,
      group: `Group ${Math.floor(index / 10)}`,
      type: 'http',
      url: this.url(index),
      public: index < shown,
      ...more,
    }));
  }

  startCounting(): void {
    this.arrivals = new Map();
    this.since = performance.now();
  }

  count(): number {
    return [...this.arrivals.values()].reduce((sum, times) => sum + times.length, 0);
  }

  /** Since `startCounting`, of the first `count` targets that pass. An extra check makes up for no missed one. */
  punctuality(count: number, intervalMs: number): Punctuality {
    const found = { run: 0, due: 0, worstDelayMs: 0 };
    for (let index = 0; index < count; index++) {
      if (this.answer(index) !== 200) continue;
      const times = this.arrivals.get(index) ?? [];
      const edges = [this.since, ...times, performance.now()];
      const gaps = edges.slice(1).map((at, place) => at - (edges[place] ?? 0));
      found.run += times.length;
      found.due += gaps.reduce(
        (due, gapMs) => due + Math.max(0, Math.ceil(gapMs / intervalMs - 1 - TOLERANCE)),
        times.length,
      );
      found.worstDelayMs = Math.max(found.worstDelayMs, ...gaps.map((gapMs) => gapMs - intervalMs));
    }
    return found;
  }

  private async start(): Promise<this> {
    await once(this.server.listen({ host: '127.0.0.1', backlog: 4096, port: 0 }).unref(), 'listening');
    return this;
  }

  private serve(socket: net.Socket, index: number): void {
    const times = this.arrivals.get(index) ?? [];
    this.arrivals.set(index, times);
    times.push(performance.now());
    const status = this.answer(index);
    const body = this.secure ? PAGE : 'ok';
    if (status !== 'hang')
      socket.end(
        `HTTP/1.1 ${status} X\r\nContent-Length: ${body.length}\r\nConnection: close\r\n\r\n${body}`,
      );
  }
}
