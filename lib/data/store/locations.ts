import type { Db } from './db';
import { locations } from './schema';

export type LocationRow = typeof locations.$inferSelect;

export class LocationQueries {
  constructor(private readonly db: Db) {}

  all(): LocationRow[] {
    return this.db.select().from(locations).all();
  }

  replace(rows: LocationRow[]): void {
    this.db.delete(locations).run();
    if (rows.length > 0) this.db.insert(locations).values(rows).run();
  }
}
