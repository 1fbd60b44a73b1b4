// One run of Litestream, on one database and one replica.
import { spawn, type ChildProcessWithoutNullStreams } from 'node:child_process';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { messageOf } from '@/lib/base/core/errors';
import { oneLine } from '@/lib/base/core/text';
import type { BucketPlace } from '@/lib/io/net/s3';

/** Kills the program's process group when its input closes, so that it ends even if we are killed. */
const ENDING_WITH_US = 'exec 3<&0; (read -r line <&3; kill -9 0) >/dev/null 2>&1 & exec "$@" 3<&-';

/** `path` is relative to the bucket's prefix. */
export type ReplicaPlace = BucketPlace & { litestream: string; path: string };

interface Run {
  /** The command, and the arguments that follow its config. */
  args: [command: string, ...more: string[]];
  /** Where the config is written. */
  folder: string;
  /** Litestream's own keys: for the whole config, for the database, and for its replica. */
  settings: { top?: object; database: { path: string } & Record<string, unknown>; replica?: object };
}

export class LitestreamProcess {
  /** Null if it ended without an error. Never rejects. */
  readonly ended: Promise<Error | null>;
  hasEnded = false;
  private readonly child: ChildProcessWithoutNullStreams;

  constructor(place: ReplicaPlace, { args: [command, ...more], folder, settings }: Run) {
    const { bucket, region, endpoint, prefix } = place;
    const path = prefix ? `${prefix}/${place.path}` : place.path;
    const replica = { type: 's3', bucket, region, endpoint, path, ...settings.replica };
    const file = join(folder, 'litestream.json');
    const logging = { level: 'error', stderr: true };
    writeFileSync(
      file,
      JSON.stringify({ ...settings.top, logging, dbs: [{ ...settings.database, replica }] }),
    );

    const { PATH, SSL_CERT_FILE, SSL_CERT_DIR, NODE_ENV } = process.env;
    const keys = { AWS_ACCESS_KEY_ID: place.access_key_id, AWS_SECRET_ACCESS_KEY: place.secret_access_key };
    const words = [place.litestream, command, '-no-expand-env', '-config', file, ...more];
    // In a process group of its own, so that a Ctrl-C leaves it running for the hand-over.
    this.child = spawn('/bin/sh', ['-c', ENDING_WITH_US, 'sh', ...words], {
      env: { PATH, SSL_CERT_FILE, SSL_CERT_DIR, NODE_ENV, ...keys },
      detached: true,
    });
    let lastLine = '';
    this.child.stdout.resume();
    createInterface(this.child.stderr).on('line', (line) => (lastLine = line));
    this.ended = new Promise((resolve) => {
      const end = (reason: string | null): void => {
        this.hasEnded = true;
        resolve(reason === null ? null : new Error(`Litestream has stopped: ${oneLine(reason, 400)}`));
      };
      this.child.once('error', (error) => end(messageOf(error)));
      this.child.once('close', (code, signal) => end(code === 0 ? null : (signal ?? lastLine)));
    });
  }

  /** A clean stop would wait for a bucket that may be away. Litestream's files are of no use afterwards anyway. */
  async kill(): Promise<void> {
    this.child.kill('SIGKILL');
    await this.ended;
  }
}
