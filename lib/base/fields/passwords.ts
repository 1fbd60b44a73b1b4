// Password hashes in the config, and in an htpasswd file.
import { readFileSync } from 'node:fs';
import { composed } from '@/lib/base/core/text';

/** At 15 a login takes seconds, and each step doubles that. */
const MAX_COST = 15;
const BCRYPT = /^\$2[aby]\$(0[4-9]|[1-3]\d)\$[./A-Za-z\d]{53}$/;
const APR1 = /^\$apr1\$[^$]{1,8}\$[./A-Za-z\d]{22}$/;

export function assertBcrypt(hash: string): void {
  const cost = BCRYPT.exec(hash)?.[1];
  if (!cost) throw new Error('must be a bcrypt hash. Make one with "statuspage hash-password".');
  if (Number(cost) > MAX_COST)
    throw new Error(`has the cost ${cost}, and the most that we take is ${MAX_COST}.`);
}

export interface HashedLogin {
  user: string;
  hash: string;
}

/** An error names the line but does not quote it, since the line may contain a password. */
export function readHtpasswd(path: string): HashedLogin[] {
  return readFileSync(path, 'utf8')
    .split(/\r\n?|\n/)
    .flatMap((written, index) => {
      const line = written.trim();
      if (line === '' || line.startsWith('#')) return [];
      const [user = '', hash = ''] = line.split(':');
      if (!user || !(APR1.test(hash) || Number(BCRYPT.exec(hash)?.[1]) <= MAX_COST))
        throw new Error(
          `has no user with a bcrypt or apr1 hash in line ${index + 1}. Write it with "htpasswd -B", at a cost of at most ${MAX_COST}.`,
        );
      return { user: composed(user), hash };
    });
}
