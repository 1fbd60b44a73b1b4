import { SECOND_MS } from '@/lib/base/core/duration';
import type { S3Config } from '@/lib/data/config/sections/publish';
import { Bucket } from '@/lib/io/net/s3';
import type { Destination } from './destination';

const TIMEOUT_MS = 20 * SECOND_MS;

export function s3Destination(config: S3Config): Destination {
  const bucket = new Bucket(config, TIMEOUT_MS);

  /** Undefined for a file that is not there. */
  async function call(method: string, path: string, init: RequestInit = {}): Promise<string | undefined> {
    const answer = await bucket.send(method, path, init);
    if (answer.status >= 200 && answer.status < 300) return answer.text;
    if (answer.status === 404 && method !== 'PUT') return undefined;
    throw bucket.errorOf(answer, method, path);
  }

  return {
    concurrency: 16,
    read: (path) => call('GET', path),
    has: async (path) => (await call('HEAD', path)) !== undefined,
    async write(path, { type, body, cacheControl }) {
      await call('PUT', path, {
        body: new Uint8Array(body),
        headers: { 'content-type': type, 'cache-control': cacheControl },
      });
    },
    async remove(path) {
      await call('DELETE', path);
    },
  };
}
