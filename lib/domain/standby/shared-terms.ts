// What active instances have given this one to keep, since they could not write it to the replica. There is one file for each
// term. It stays until the replica has caught up, or the next active instance has inherited it.
import { existsSync, mkdirSync, readdirSync, readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { replaceFile } from '@/lib/base/host/replace-file';
import type { Unreplicated } from '@/lib/data/store/unreplicated';
import type { InstanceFiles } from './files';
import { groupOf, type Lease } from './lease';

export class SharedTerms {
  private readonly folder: string;

  constructor(files: InstanceFiles, lease: Lease) {
    this.folder = join(files.folder, 'shared', groupOf(lease));
  }

  keep(data: Unreplicated): void {
    mkdirSync(this.folder, { recursive: true });
    replaceFile(this.fileOf(data.term), JSON.stringify(data));
  }

  drop(term: number): void {
    rmSync(this.fileOf(term), { force: true });
  }

  readBefore(term: number): Unreplicated[] {
    return this.termsBefore(term).map(
      (each) => JSON.parse(readFileSync(this.fileOf(each), 'utf8')) as Unreplicated,
    );
  }

  dropBefore(term: number): void {
    for (const each of this.termsBefore(term)) this.drop(each);
  }

  private fileOf(term: number): string {
    return join(this.folder, `${term}.json`);
  }

  private termsBefore(term: number): number[] {
    const names = existsSync(this.folder) ? readdirSync(this.folder) : [];
    return names.map((name) => Number(/^(\d+)\.json$/.exec(name)?.[1])).filter((each) => each < term);
  }
}
