// Checking a password against a bcrypt hash takes up to a second, so it runs on the thread pool. `Verifier` runs one
// check at a time.
import { timingSafeEqual } from 'node:crypto';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { loadPackage } from '@/lib/base/host/packages';

const COST = 12;
/** bcrypt ignores any further bytes. */
export const MAX_PASSWORD_BYTES = 72;
/** The longest password that htpasswd accepts. The cost of apr1 grows with the length. */
const MAX_APR1_BYTES = 255;

export async function hashPassword(password: string): Promise<string> {
  return (await import('bcrypt')).hash(password, COST);
}

export async function matchesHash(password: string, hash: string): Promise<boolean> {
  // `$2y$` is what htpasswd and PHP call the same scheme.
  if (hash.startsWith('$2')) return (await import('bcrypt')).compare(password, hash.replace(/^\$2y/, '$2b'));
  const bytes = Buffer.from(password);
  if (bytes.length > MAX_APR1_BYTES) return false;
  // apr1 blocks this thread for a few milliseconds.
  const apr1 = loadPackage('apache-md5');
  await nextTurn();
  const found = Buffer.from(apr1(bytes.toString('latin1'), hash));
  const expected = Buffer.from(hash);
  return found.length === expected.length && timingSafeEqual(found, expected);
}
