import type { IncomingMessage } from 'node:http';
import ipaddr from 'ipaddr.js';
import proxyaddr from 'proxy-addr';
import type { Log } from '@/lib/base/core/log';
import type { RequestHead } from '@/lib/base/core/request';

/** Finds the client's address. `X-Forwarded-For` counts only from a trusted proxy. */
export class ClientAddresses {
  private warned = false;
  private isTrusted = proxyaddr.compile([]);

  constructor(private readonly log: Log) {}

  trust(proxies: string[]): void {
    this.isTrusted = proxyaddr.compile(proxies);
    this.warned = false;
  }

  /** The hosts in `X-Forwarded-Host`, if a trusted proxy sent it. The nearest proxy's value comes first. */
  forwardedHosts({ headers, socket }: RequestHead): string[] {
    const header = headers['x-forwarded-host'];
    if (typeof header !== 'string' || !this.isTrusted(socket.remoteAddress ?? '', 0)) return [];
    return header
      .split(',')
      .map((host) => host.trim())
      .reverse();
  }

  of(request: RequestHead): string {
    const peer = request.socket.remoteAddress ?? '';
    if (!this.warned && request.headers['x-forwarded-for'] && !this.isTrusted(peer, 0)) {
      this.warned = true;
      this.log.warn(
        { peer },
        `X-Forwarded-For from ${peer} is ignored, since it is not in server.trusted_proxies`,
      );
    }
    // The cast is safe: proxy-addr reads only the header and the peer's address.
    const claimed = proxyaddr(request as IncomingMessage, this.isTrusted);
    if (!ipaddr.isValid(claimed)) return peer;
    const address = ipaddr.process(claimed);
    // One IPv6 subscriber has a whole /64 to guess from.
    return address instanceof ipaddr.IPv6 ? address.parts.slice(0, 4).join(':') : address.toString();
  }
}
