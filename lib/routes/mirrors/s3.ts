import { setTimeout as pause } from 'node:timers/promises';
import { AwsClient } from 'aws4fetch';
import { SECOND_MS } from '@/lib/base/core/duration';
import { messageOf } from '@/lib/base/core/errors';
import type { S3Config } from '@/lib/data/config/sections/publish';
import { retryAfterMs } from '@/lib/io/net/http/retry-after';
import { standardFetch } from '@/lib/io/net/http/standard-fetch';
import { MAX_SCANNED_BYTES } from '@/lib/io/net/limits';
import type { Destination } from './destination';

const TIMEOUT_MS = 20 * SECOND_MS;
/** The pause before each retry. Some stores allow only one write a second to a key. */
const RETRY_PAUSES_MS = [200, 1100, 2200];
const MAX_PAUSE_MS = 10 * SECOND_MS;

const REMEDIES: Partial<Record<number, string>> = {
  301: 'Check the region and the endpoint.',
  400: 'Check the region and the endpoint.',
  403: 'Check the keys, and that they may get, put, delete and list.',
  404: 'Check the bucket.',
};

/** If the store did not answer, `status` is 0 and `text` is the reason. */
interface Answer {
  status: number;
  text: string;
  waitMs?: number | undefined;
}

function errorCodeIn(text: string): string {
  return /<Code>(\w+)/.exec(text)?.[1] ?? '';
}

function isRetryable({ status, text }: Answer): boolean {
  return (
    [0, 408, 409, 429].includes(status) ||
    status >= 500 ||
    (status === 400 && errorCodeIn(text) === 'RequestTimeout')
  );
}

export function s3Destination(config: S3Config): Destination {
  const { bucket, prefix, region, endpoint = `https://s3.${region}.amazonaws.com` } = config;
  const credentials = { accessKeyId: config.access_key_id, secretAccessKey: config.secret_access_key };
  const signer = new AwsClient({ ...credentials, region, service: 's3' });
  const send = standardFetch(config, { timeoutMs: TIMEOUT_MS, maxBytes: MAX_SCANNED_BYTES });

  async function attempt(url: string, init: RequestInit): Promise<Answer> {
    try {
      const response = await send(await signer.sign(url, init));
      const waitMs = retryAfterMs(response.headers.get('retry-after') ?? undefined, '', Date.now());
      return { status: response.status, text: await response.text(), waitMs };
    } catch (error) {
      return { status: 0, text: messageOf(error) };
    }
  }

  /** Undefined for a file that is not there. */
  async function call(method: string, path: string, init: RequestInit = {}): Promise<string | undefined> {
    const key = [bucket, ...prefix.split('/').filter(Boolean), ...path.split('/')]
      .map(encodeURIComponent)
      .join('/');
    const url = `${endpoint.replace(/\/+$/, '')}/${key}`;
    let answer = await attempt(url, { ...init, method });
    for (const pauseMs of RETRY_PAUSES_MS) {
      if (!isRetryable(answer)) break;
      await pause(Math.min(MAX_PAUSE_MS, Math.max(pauseMs, answer.waitMs ?? 0)));
      answer = await attempt(url, { ...init, method });
    }
    const { status, text } = answer;
    if (status === 0) throw new Error(`Cannot reach ${endpoint}: ${text}`);
    if (status < 300) return text;
    if (status === 404 && method !== 'PUT') return undefined;
    throw new Error(
      `The store answered ${`HTTP ${status} ${errorCodeIn(text)}`.trim()} to ${method} ${path}. ${REMEDIES[status] ?? ''}`.trim(),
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
