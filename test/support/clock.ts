import { renameSync } from 'node:fs';
import Database from 'better-sqlite3';
import { toolPath } from '../../scripts/test-tools';
import { tempFile } from './files';

/** The environment for a process whose clock is off by an offset such as `+10y`. `set` changes that while it runs. */
export function wrongClock(offset) {
  const file = tempFile('clock', offset);
  const env = {
    LD_PRELOAD: toolPath('faketime'),
    FAKETIME_TIMESTAMP_FILE: file,
    FAKETIME_CACHE_DURATION: '1',
    FAKETIME_DONT_FAKE_MONOTONIC: '1',
    NO_FAKE_STAT: '1',
  };
  return { env, set: (next) => renameSync(tempFile('clock', next), file) };
}

/** An alert that left while the clock was ahead has times that history has put right since. This pairs the two. */
export class WrongTimes {
  /** By the wrong time, the query for what it has become. */
  queries = new Map();

  /** After the run with the wrong clock, and before the next. */
  note(path) {
    const database = new Database(path, { readonly: true });
    for (const column of ['started_at', 'ended_at']) {
      const ahead = database.prepare(`SELECT id, ${column} AS at FROM outages WHERE ${column} > ?`);
      for (const { id, at } of ahead.all(Date.now()))
        this.queries.set(at, `SELECT ${column} FROM outages WHERE id = ${id}`);
    }
    database.close();
  }

  putRight(database, arrivals) {
    const right = (at) => (this.queries.has(at) ? database.prepare(this.queries.get(at)).pluck().get() : at);
    return arrivals.map((arrival) => ({
      ...arrival,
      news: arrival.news.map((each) => ({ ...each, since: right(each.since), until: right(each.until) })),
    }));
  }
}
