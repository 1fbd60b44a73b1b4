import { AwsClient } from 'aws4fetch';
import type { S3Config } from '@/lib/config/sections/publish';
import { SECOND_MS } from '@/lib/core/duration';
import { messageOf } from '@/lib/core/errors';
import type { Destination } from './destination';

const TIMEOUT_MS = 20 * SECOND_MS;

const REMEDIES: Partial<Record<number, string>> = {
  301: 'Check the region and the endpoint.',
  400: 'Check the region and the endpoint.',
  403: 'Check the keys, and that they may get, put, delete and list.',
  404: 'Check the bucket.',
};

export function s3Destination(config: S3Config): Destination {
  const { bucket, prefix, region, endpoint = `https://s3.${region}.amazonaws.com` } = config;
  const credentials = { accessKeyId: config.access_key_id, secretAccessKey: config.secret_access_key };
  const client = new AwsClient({ ...credentials, region, service: 's3', retries: 0 });

  /** Undefined for a file that is not there. */
  async function call(method: string, path: string, init: RequestInit = {}): Promise<string | undefined> {
    const key = [bucket, ...prefix.split('/').filter(Boolean), ...path.split('/')]
      .map(encodeURIComponent)
      .join('/');
    const options = { ...init, method, redirect: 'manual', signal: AbortSignal.timeout(TIMEOUT_MS) } as const;
    let status: number, text: string;
    try {
      const response = await client.fetch(`${endpoint.replace(/\/+$/, '')}/${key}`, options);
      [status, text] = [response.status, await response.text()];
    } catch (error) {
      const cause = error instanceof Error && error.cause ? error.cause : error;
      throw new Error(`Cannot reach ${endpoint}: ${messageOf(cause)}`, { cause: error });
    }
    if (status < 300) return text;
    if (status === 404 && method !== 'PUT') return undefined;
    const code = /<Code>(\w+)/.exec(text)?.[1] ?? '';
    throw new Error(
      `The store answered ${`HTTP ${status} ${code}`.trim()} to ${method} ${path}. ${REMEDIES[status] ?? ''}`.trim(),
    );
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
