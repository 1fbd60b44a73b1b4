import type { Config } from '@/lib/data/config/config';
import { rowReader, type Db } from './db';
import { upgrades } from './schema';
import { formerPagesOf, storeAudiences } from './upgrade-audiences';
import { convertPositions } from './upgrade-positions';

const FORMAT_WITH_AUDIENCES = 12;

/** The part of migration 0011 that needs the config. Until it has run, no page shows an operator's words. */
export class UpgradeQueries {
  private readonly select;

  constructor(private readonly db: Db) {
    this.select = rowReader(db, upgrades);
  }

  get isPending(): boolean {
    return this.select('WHERE finished_at IS NULL').length > 0;
  }

  /** Since when timelines have been published as they are now. Zero for a database that began with them. */
  timelinesSince(): number {
    return this.select('WHERE format = ?', FORMAT_WITH_AUDIENCES)[0]?.finishedAt ?? 0;
  }

  /** `config` is the one that the older release last ran, where that is known. It must run in a transaction. */
  finish(config: Config, now: number): void {
    if (this.isPending) {
      const pages = formerPagesOf(this.db, config);
      storeAudiences(this.db, pages, now);
      convertPositions(this.db, pages, config);
      this.db.update(upgrades).set({ finishedAt: now }).run();
    }
    this.db.$client.exec('DROP TABLE IF EXISTS unconverted_positions');
  }
}
