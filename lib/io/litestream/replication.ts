// Litestream as it copies one database to one replica. It copies only when we ask, and never checkpoints: before 0.5.16,
// a commit that is made during one of its checkpoints can be missing from the replica.
import { once } from 'node:events';
import { existsSync, mkdtempSync, rmSync } from 'node:fs';
import http from 'node:http';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { json } from 'node:stream/consumers';
import { setTimeout as pause } from 'node:timers/promises';
import { SECOND_MS } from '@/lib/base/core/duration';
import { oneLine } from '@/lib/base/core/text';
import { LitestreamProcess, type ReplicaPlace } from './process';

const NEVER = '87600h';
/** Far more pages than we let the log have, yet less than 4 GB, at which Litestream's own sums may overflow. */
const NEVER_PAGES = 1_000_000;

interface SyncAnswer {
  txid?: number;
  replicated_txid?: number;
  error?: string;
}

export class Replication {
  private readonly process: LitestreamProcess;
  /** In the temporary folder, since a socket's path must be short. */
  private readonly socketFolder = mkdtempSync(join(tmpdir(), 'statuspage-'));
  private readonly socketPath = join(this.socketFolder, 'litestream');

  /** `folder` must be empty. Litestream keeps there what it has not uploaded yet. */
  constructor(
    place: ReplicaPlace,
    private readonly path: string,
    folder: string,
  ) {
    const database = {
      path,
      'meta-path': join(folder, 'pending'),
      'monitor-interval': NEVER,
      'checkpoint-interval': '0s',
      'min-checkpoint-page-count': NEVER_PAGES,
      'truncate-page-n': NEVER_PAGES,
    };
    const top = {
      socket: { enabled: true, path: this.socketPath },
      snapshot: { interval: NEVER, retention: NEVER },
    };
    const settings = { top, database, replica: { 'sync-interval': NEVER } };
    this.process = new LitestreamProcess(place, { args: ['replicate'], folder, settings });
  }

  get hasEnded(): boolean {
    return this.process.hasEnded;
  }

  /** Resolves once all that was committed before the call is in the replica. */
  async sync(timeoutMs: number): Promise<void> {
    const signal = AbortSignal.timeout(timeoutMs);
    try {
      while (!existsSync(this.socketPath) && !this.hasEnded) await pause(20, undefined, { signal });
      const body = { path: this.path, wait: true, timeout: Math.ceil(timeoutMs / SECOND_MS) };
      const request = http.request({ socketPath: this.socketPath, method: 'POST', path: '/sync', signal });
      request.on('error', () => undefined).end(JSON.stringify(body));
      const [response] = (await once(request, 'response')) as [http.IncomingMessage];
      const {
        txid,
        replicated_txid = 0,
        error = 'The replica lacks the latest changes.',
      } = (await json(response)) as SyncAnswer;
      if (!txid || replicated_txid < txid) throw new Error(`Litestream says: ${oneLine(error, 400)}`);
    } catch (error) {
      if (signal.aborted)
        throw new Error(`Litestream has not finished a write in ${timeoutMs / SECOND_MS} s.`);
      throw (this.hasEnded && (await this.process.ended)) || error;
    }
  }

  async stop(): Promise<void> {
    await this.process.kill();
    rmSync(this.socketFolder, { recursive: true, force: true });
  }
}
