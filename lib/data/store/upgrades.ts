import type { Config } from '@/lib/data/config/config';
import { rowReader, type Db } from './db';
import { upgrades } from './schema';
import { formerPagesOf, storeAudiences } from './upgrade-audiences';
import { convertPositions } from './upgrade-positions';

const FORMAT_WITH_AUDIENCES = 12;

/** The part of migration 0011 that needs the config. Until this part has run, no page shows an operator's text. */
export class UpgradeQueries {
  private readonly select;

  constructor(private readonly db: Db) {
    this.select = rowReader(db, upgrades);
  }

  get isPending(): boolean {
    return this.select('WHERE finished_at IS NULL').length > 0;
  }

  /**
   * When the upgrade to the format with timelines finished. Zero for a database that began in that format or a later
   * one.
   */
  timelinesSince(): number {
    return this.select('WHERE format = ?', FORMAT_WITH_AUDIENCES)[0]?.finishedAt ?? 0;
  }

  /** `config` is the one that the older release last ran, where that is known. Must run in a transaction. */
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
