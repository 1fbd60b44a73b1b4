import addressparser from 'nodemailer/lib/addressparser';
import type { z } from 'zod';
import { checkedText, list } from './values';

export function isMailAddress(address: string): boolean {
  return /^[^\s@<>,;]+@[^\s@<>,;]+$/.test(address);
}

/** The bare address in `ops@example.com` or `Ops <ops@example.com>`. */
export function mailAddress(written: string): string {
  const [first, second] = addressparser(written, { flatten: true });
  // Two addresses with only a space between them would be read as a name and an address.
  const hidesAnother = !written.includes('<') && first?.address !== written;
  if (!first || second || hidesAnother || !isMailAddress(first.address) || /[\r\n]/.test(written)) {
    throw new Error('must be one mail address, such as ops@example.com or "Ops <ops@example.com>".');
  }
  return first.address;
}

function splitAddresses(written: string): string[] {
  const parts = written.match(/(?:"[^"]*"|[^,;"])+/g) ?? [];
  return parts.filter((part) => part.trim());
}

export function mailAddresses(): z.ZodType<string[]> {
  return list(checkedText(mailAddress).transform(mailAddress), splitAddresses).transform((addresses) => [
    ...new Set(addresses),
  ]);
}
