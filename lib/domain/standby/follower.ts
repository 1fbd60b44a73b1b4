// A standby's own copy of the replica. It proves that the standby can restore, and visitors are shown it while no instance
// is active. A takeover uses it only if the bucket has lost the replica.
import { mkdtempSync, rmSync } from 'node:fs';
import { dirname, join } from 'node:path';
import type { StandbyConfig } from '@/lib/data/config/sections/standby';
import { FOLLOWED, followedFoldersIn } from '@/lib/data/store/replicated';
import type { LitestreamProcess } from '@/lib/io/litestream/process';
import { followTo, isWhole } from '@/lib/io/litestream/restore';

interface Following {
  replicaPath: string;
  file: string;
  process: LitestreamProcess;
  beganAt: number;
}

export class Follower {
  /** The latest whole copy. */
  file: string | undefined;
  /** Whether `file` is from this run, and so was kept up to date for as long as that was possible. */
  hasFetched = false;
  private following: Following | undefined;
  private failure: string | undefined;

  /** A whole copy from an earlier run is kept until there is a new one. */
  constructor(
    private readonly config: StandbyConfig,
    private readonly folder: string,
  ) {
    this.file = followedFoldersIn(folder)
      .map((each) => join(each, FOLLOWED.file))
      .find(isWhole);
  }

  /** Why the standby cannot count on restoring the replica. */
  get problem(): string | undefined {
    return this.failure ?? (this.hasFetched ? undefined : 'It is still fetching the replica.');
  }

  /** Call it every second or so, with the replica that the lease names. */
  async follow(replicaPath: string): Promise<void> {
    const { following, config } = this;
    if (following?.replicaPath !== replicaPath) return this.begin(replicaPath);
    if (following.process.hasEnded) {
      this.failure = `It cannot fetch the replica. ${(await following.process.ended)?.message ?? ''}`;
      if (performance.now() - following.beganAt > config.takeover_after_ms) await this.begin(replicaPath);
    } else if (this.file !== following.file && isWhole(following.file)) {
      this.file = following.file;
      this.failure = undefined;
      this.hasFetched = true;
      this.removeOthers();
    }
  }

  /** The copy stays. */
  async stop(): Promise<void> {
    const { following } = this;
    this.following = undefined;
    await following?.process.kill();
  }

  async discard(): Promise<void> {
    await this.stop();
    this.file = undefined;
    this.hasFetched = false;
    this.removeOthers();
  }

  private async begin(replicaPath: string): Promise<void> {
    await this.stop();
    this.removeOthers();
    const file = join(mkdtempSync(join(this.folder, FOLLOWED.folderPrefix)), FOLLOWED.file);
    const process = followTo({ ...this.config, path: replicaPath }, file);
    this.following = { replicaPath, file, process, beganAt: performance.now() };
  }

  private removeOthers(): void {
    for (const folder of followedFoldersIn(this.folder))
      if (folder !== dirname(this.file ?? '')) rmSync(folder, { recursive: true, force: true });
  }
}
