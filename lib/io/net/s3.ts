// Requests to an object store that speaks Amazon S3's protocol.
import { setTimeout as pause } from 'node:timers/promises';
import { AwsClient } from 'aws4fetch';
import { SECOND_MS } from '@/lib/base/core/duration';
import { messageOf } from '@/lib/base/core/errors';
import type { ConnectionOptions } from './http/keys';
import { retryAfterMs } from './http/retry-after';
import { standardFetch, type StandardFetch } from './http/standard-fetch';
import { MAX_SCANNED_BYTES } from './limits';

/** The pause before each retry. Some stores allow only one write a second to a key. */
const RETRY_PAUSES_MS = [200, 1100, 2200];
const MAX_PAUSE_MS = 10 * SECOND_MS;

const REMEDIES: Partial<Record<number, string>> = {
  301: 'Check the region and the endpoint.',
  400: 'Check the region and the endpoint.',
  403: 'Check the keys, and that they may get, put, delete and list.',
  404: 'Check the bucket.',
};

export interface BucketPlace {
  bucket: string;
  prefix: string;
  region: string;
  endpoint?: string | undefined;
  access_key_id: string;
  secret_access_key: string;
}

/** If the store did not answer, `status` is 0 and `text` is the reason. */
export interface BucketAnswer {
  status: number;
  text: string;
  etag?: string | undefined;
  waitMs?: number | undefined;
}

export function errorCodeIn({ text }: BucketAnswer): string {
  return /<Code>(\w+)/.exec(text)?.[1] ?? '';
}

function isRetryable(answer: BucketAnswer): boolean {
  const { status } = answer;
  return (
    [0, 408, 409, 429].includes(status) ||
    status >= 500 ||
    (status === 400 && errorCodeIn(answer) === 'RequestTimeout')
  );
}

/** Every path is relative to the prefix. No method that returns a `BucketAnswer` rejects. */
export class Bucket {
  private readonly endpoint: string;
  private readonly signer: AwsClient;
  private readonly fetch: StandardFetch;

  constructor(
    private readonly place: BucketPlace & ConnectionOptions,
    timeoutMs: number,
  ) {
    const { region, access_key_id: accessKeyId, secret_access_key: secretAccessKey } = place;
    this.endpoint = place.endpoint ?? `https://s3.${region}.amazonaws.com`;
    this.signer = new AwsClient({ accessKeyId, secretAccessKey, region, service: 's3' });
    this.fetch = standardFetch(place, { timeoutMs, maxBytes: MAX_SCANNED_BYTES });
  }

  keyOf(path: string): string {
    return this.place.prefix ? `${this.place.prefix}/${path}` : path;
  }

  async sendOnce(method: string, path: string, init: RequestInit = {}): Promise<BucketAnswer> {
    return this.attempt(this.signer.sign(this.urlOf(this.keyOf(path)), { ...init, method }));
  }

  /** As `sendOnce`, with a few retries. */
  async send(method: string, path: string, init: RequestInit = {}): Promise<BucketAnswer> {
    let answer = await this.sendOnce(method, path, init);
    for (const pauseMs of RETRY_PAUSES_MS) {
      if (!isRetryable(answer)) break;
      await pause(Math.min(MAX_PAUSE_MS, Math.max(pauseMs, answer.waitMs ?? 0)));
      answer = await this.sendOnce(method, path, init);
    }
    return answer;
  }

  getWithoutKeys(path: string): Promise<BucketAnswer> {
    return this.attempt(Promise.resolve(new Request(this.urlOf(this.keyOf(path)))));
  }

  /** The first thousand paths in a folder, in alphabetical order. The names below `folder` must need no escaping in XML. */
  async list(folder: string): Promise<string[]> {
    const query = `list-type=2&prefix=${encodeURIComponent(this.keyOf(`${folder}/`))}`;
    const answer = await this.attempt(this.signer.sign(`${this.urlOf('')}?${query}`));
    if (answer.status !== 200) throw this.errorOf(answer, 'GET', `${folder}/`);
    const keys = [...answer.text.matchAll(/<Key>([^<]*)/g)].map(([, key = '']) => key);
    return keys.map((key) => key.slice(key.lastIndexOf(`${folder}/`)));
  }

  /** An answer that is a failure, in the operator's words. */
  errorOf(answer: BucketAnswer, method: string, path: string): Error {
    const { status, text } = answer;
    if (status === 0) return new Error(`Cannot reach ${this.endpoint}, the store of the bucket: ${text}`);
    const code = errorCodeIn(answer);
    const remedy = code === 'RequestTimeTooSkewed' ? "Set this machine's clock." : (REMEDIES[status] ?? '');
    return new Error(
      `The store answered ${`HTTP ${status} ${code}`.trim()} to ${method} ${path}. ${remedy}`.trim(),
    );
  }

  private urlOf(key: string): string {
    const path = [this.place.bucket, ...key.split('/')].map(encodeURIComponent).join('/');
    return `${this.endpoint.replace(/\/+$/, '')}/${path}`;
  }

  private async attempt(request: Promise<Request>): Promise<BucketAnswer> {
    try {
      const response = await this.fetch(await request);
      const { status, headers } = response;
      const waitMs = retryAfterMs(headers.get('retry-after') ?? undefined, '', Date.now());
      return { status, text: await response.text(), etag: headers.get('etag') ?? undefined, waitMs };
    } catch (error) {
      return { status: 0, text: messageOf(error) };
    }
  }
}
