import type { z } from 'zod';
import { parseAddress } from '@/lib/base/fields/address';
import type { OptionsOf } from '@/lib/base/fields/section';
import { checkedText, choice } from '@/lib/base/fields/values';
import { closePolitely, connect } from '@/lib/io/net/connect';
import { certificatePath } from '@/lib/io/net/tls/certificate-path';
import { describeExpiry } from '@/lib/io/net/tls/expiry';
import { startTls } from '@/lib/io/net/tls/handshake';
import type { BaseDir } from '@/lib/io/net/tls/pem';
import { tlsKey } from '@/lib/io/net/tls/settings';
import { requestTls, STARTTLS } from '@/lib/io/net/tls/starttls';
import { certKeys, isExpiryWatched, watchExpiry } from './assert/certificate-expiry';
import type { Checker } from './checker';

const keys = (baseDir: BaseDir) =>
  ({
    addr: checkedText((addr) => parseAddress(addr, 443)),
    starttls: choice(['smtp', 'imap', 'pop3', 'postgres']).optional(),
    tls: tlsKey(baseDir),
    ...certKeys(),
  }) satisfies z.ZodRawShape;

export const tls: Checker<OptionsOf<typeof keys>> = {
  keys,
  address: ({ addr }) => addr,
  findsValue: isExpiryWatched,

  validate(options, report) {
    if (options.tls === false)
      report('tls', 'cannot be off here. To accept any certificate, write "tls: { verify: false }".');
  },

  async probe(options, deadline, context) {
    const { starttls } = options;
    const address = parseAddress(options.addr, starttls ? STARTTLS[starttls].port : 443);
    const settings = options.tls || {};
    const plain = await connect(address, deadline);
    if (starttls) await requestTls(plain, starttls, deadline);
    const socket = await startTls(plain, address.host, settings, deadline);
    const path = certificatePath(socket, settings);
    const until = describeExpiry(path);
    const detail = `${socket.getProtocol()}${until ? `, with a certificate that is valid until ${until}` : ''}`;
    await context.untimed(closePolitely(socket, deadline));
    return { detail, ...watchExpiry(path, address.host, options) };
  },
};
