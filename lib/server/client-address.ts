import type { IncomingMessage } from 'node:http';
import ipaddr from 'ipaddr.js';
import proxyaddr from 'proxy-addr';
import type { Log } from '@/lib/core/log';

const isTrusted = proxyaddr.compile(['127.0.0.1', '::1']);

/** Tells who is asking. Only a proxy on this machine is believed about that. */
export class ClientAddresses {
  private warned = false;

  constructor(private readonly log: Log) {}

  of(request: IncomingMessage): string {
    const peer = request.socket.remoteAddress ?? '';
    if (!this.warned && request.headers['x-forwarded-for'] && !isTrusted(peer, 0)) {
      this.warned = true;
      this.log.warn({ peer }, `X-Forwarded-For from ${peer} is ignored, since that is not a trusted proxy`);
    }
    const claimed = proxyaddr(request, isTrusted);
    if (!ipaddr.isValid(claimed)) return peer;
    const address = ipaddr.process(claimed);
    // One IPv6 subscriber has a whole /64 to guess from.
    return address instanceof ipaddr.IPv6 ? address.parts.slice(0, 4).join(':') : address.toString();
  }
}
