import type { z } from 'zod';
import { parseAddress, type Address } from '@/lib/schema/address';
import { checkedText } from '@/lib/schema/fields';
import type { BaseDir, Checker, OptionsOf } from './checker';
import { certWarningKey, describeExpiry, watchExpiry } from './net/certificate';
import { connect } from './net/connect';
import { startTls, tlsKey } from './net/tls';

function addressOf(addr: string): Address {
  return parseAddress(addr, 443);
}

const keys = (baseDir: BaseDir) =>
  ({
    addr: checkedText(addressOf),
    tls: tlsKey(baseDir),
    cert_warning_ms: certWarningKey(),
  }) satisfies z.ZodRawShape;

export const tls: Checker<OptionsOf<typeof keys>> = {
  keys,
  address: ({ addr }) => addr,

  validate(options, report) {
    if (options.tls === false)
      report('tls', 'cannot be off here. To accept any certificate, write "tls: { verify: false }".');
  },

  async probe(options, deadline) {
    const address = addressOf(options.addr);
    const socket = await startTls(
      await connect(address, deadline),
      address.host,
      options.tls || {},
      deadline,
    );
    const certificate = socket.getPeerX509Certificate();
    const until = certificate
      ? `, with a certificate that is valid until ${describeExpiry(certificate)}`
      : '';
    return {
      detail: `${socket.getProtocol()}${until}`,
      ...watchExpiry(certificate, address.host, options.cert_warning_ms),
    };
  },
};
