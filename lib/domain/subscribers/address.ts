// Reads the addresses that people type.
import { domainToASCII } from 'node:url';
import * as z from 'zod';
import { hostOf } from '@/lib/base/fields/address';
import { isAllowedAddress, literalAddressesOf } from '@/lib/io/net/public-addresses';

const MAX_ADDRESS_LENGTH = 254;
const MAX_URL_LENGTH = 2000;

/** One plain address, in the form in which it is stored. Null for anything else. */
export function readAddress(typed: string): string | null {
  const [, name, domain = ''] = /^([^@]{1,64})@([^@\s]+)$/.exec(typed.trim()) ?? [];
  const address = `${name?.toLowerCase()}@${/[\\/?#:%]/.test(domain) ? '' : domainToASCII(domain)}`;
  const isValid = name && address.length <= MAX_ADDRESS_LENGTH && z.regexes.html5Email.test(address);
  // `%` and `!` in the local part could ask a relay to forward the mail.
  return isValid && !/[%!]|^\.|\.[.@]/.test(address) ? address : null;
}

/** Many providers ignore dots and what follows a plus, which would give one inbox endless spellings. */
export function inboxOf(address: string): string {
  return address.replace(/^[^@]*/, (name) => name.replace(/\+.*|\./g, ''));
}

/** A hook's URL, in the form in which it is stored. Null for anything else. */
export function readHookUrl(typed: string): string | null {
  const written = typed.trim();
  if (!/^https?:\/\/\S+$/i.test(written) || !URL.canParse(written)) return null;
  const url = new URL(written);
  url.hash = '';
  return url.href.length <= MAX_URL_LENGTH ? url.href : null;
}

/**
 * Whether a URL can be seen to lead where we do not post. A name is judged only when we post to it: an answer here would
 * tell a stranger which names exist in our network.
 */
export function isPlainlyPrivate(url: string, allowedNetworks: readonly string[]): boolean {
  const addresses = literalAddressesOf(hostOf(new URL(url)));
  return addresses?.every((address) => !isAllowedAddress(address, allowedNetworks)) ?? false;
}
