// What the instances keep in their bucket: lease.json, and the replicas under replicas/.
import { randomUUID } from 'node:crypto';
import { OperatorError } from '@/lib/base/core/errors';
import type { StandbyConfig } from '@/lib/data/config/sections/standby';
import { Bucket, type BucketAnswer } from '@/lib/io/net/s3';
import { LEASE, type Lease } from './lease';

const LEASE_PATH = 'lease.json';
const REPLICAS = 'replicas';
/** The oldest file in a replica's folder, so whoever empties the folder or expires old files removes it too. */
const MARKER = 'begun';
/** What stores answer to a write whose condition does not hold. */
const LOST_RACE = [409, 412];
const NOT_IMPLEMENTED = 501;

export interface StoredLease {
  lease: Lease;
  etag: string;
}

/** The `number`th replica of a term. The paths sort in the order in which the replicas were begun. */
export function replicaPath(term: number, number: number): string {
  return `${REPLICAS}/${[term, number].map((part) => `${part}`.padStart(8, '0')).join('-')}`;
}

function conditionOf(etag: string | undefined): Record<string, string> {
  return etag === undefined ? { 'if-none-match': '*' } : { 'if-match': etag };
}

export class LeaseBucket {
  /** The store, the bucket and the prefix. */
  readonly name: string;
  private readonly bucket: Bucket;

  constructor(config: StandbyConfig) {
    this.name = `s3://${config.bucket}/${config.prefix}${config.endpoint ? ` at ${new URL(config.endpoint).host}` : ''}`;
    this.bucket = new Bucket(config, config.takeover_after_ms / 3);
  }

  /** Undefined if there is no lease. */
  async read(): Promise<StoredLease | undefined> {
    const answer = await this.bucket.sendOnce('GET', LEASE_PATH);
    if (answer.status === 404) return undefined;
    if (answer.status !== 200) throw this.bucket.errorOf(answer, 'GET', LEASE_PATH);
    try {
      return { lease: LEASE.parse(JSON.parse(answer.text)), etag: answer.etag ?? '' };
    } catch {
      throw new Error(
        `${LEASE_PATH} in ${this.name} is not a lease of ours. Set standby.prefix to a folder that nothing else uses.`,
      );
    }
  }

  /** Writes `lease` if the bucket still has `before`. False if it does not. */
  async replace(before: StoredLease | undefined, lease: Lease): Promise<boolean> {
    const init = { body: JSON.stringify(lease), headers: conditionOf(before?.etag) };
    const answer = await this.bucket.sendOnce('PUT', LEASE_PATH, init);
    if (answer.status === 200 || LOST_RACE.includes(answer.status)) return answer.status === 200;
    throw this.bucket.errorOf(answer, 'PUT', LEASE_PATH);
  }

  /** Proves with four writes that the store honours conditions, and with one read that it keeps strangers out. */
  async prove(): Promise<void> {
    const path = `trials/${randomUUID()}`;
    const write = async (body: string, etag?: string): Promise<BucketAnswer> => {
      const answer = await this.bucket.send('PUT', path, { body, headers: conditionOf(etag) });
      if ([200, NOT_IMPLEMENTED, ...LOST_RACE].includes(answer.status)) return answer;
      throw this.bucket.errorOf(answer, 'PUT', path);
    };
    const created = await write('created');
    try {
      const recreated = await write('created again');
      const replaced = await write('replaced', created.etag ?? '');
      const replacedLate = await write('replaced too late', created.etag ?? '');
      const mustWork = [created, replaced].every(({ status }) => status === 200);
      if (!mustWork || ![recreated, replacedLate].every(({ status }) => LOST_RACE.includes(status)))
        throw new OperatorError(
          `The store of ${this.name} ignores or lacks conditional writes, so two instances could be active at once. Use one that has them, such as Amazon S3, Cloudflare R2 or MinIO.`,
        );
      if ((await this.bucket.getWithoutKeys(path)).status === 200)
        throw new OperatorError(
          `Anyone can read ${this.name}, and the replica has subscribers' addresses and private text. Use a private bucket.`,
        );
    } finally {
      await this.bucket.sendOnce('DELETE', path);
    }
  }

  /** Call it before anything else is written to `path`. */
  async markReplica(path: string): Promise<void> {
    const marker = `${path}/${MARKER}`;
    const answer = await this.bucket.sendOnce('PUT', marker, { body: path });
    if (answer.status !== 200) throw this.bucket.errorOf(answer, 'PUT', marker);
  }

  /** Litestream goes on writing to a replica that has been deleted, although nobody could restore it. */
  async hasLostReplica(path: string): Promise<boolean> {
    return (await this.bucket.sendOnce('GET', `${path}/${MARKER}`)).status === 404;
  }

  /** Deletes the replicas that were begun before the one at `path`. */
  async removeReplicasBefore(path: string): Promise<void> {
    for (;;) {
      const old = (await this.bucket.list(REPLICAS)).filter((each) => each < path);
      if (old.length === 0) return;
      for (const each of old) {
        const answer = await this.bucket.send('DELETE', each);
        if (answer.status !== 200 && answer.status !== 204) throw this.bucket.errorOf(answer, 'DELETE', each);
      }
    }
  }
}
