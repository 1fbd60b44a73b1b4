// Databases as the two tools write them, with the columns that matter here.
import { join } from 'node:path';
import Database from 'better-sqlite3';
import { importHistory } from '@/lib/cli/import/import-history';
import { SourceDatabase } from '@/lib/cli/import/source';
import { PLANNERS } from '@/lib/cli/import/tools';
import { atEnd } from './cleanup';
import { tempFolder } from './files';

/** It stays open in WAL mode, as under a running tool, so its rows are only in the log. */
export function sourceDatabase(schema) {
  const path = join(tempFolder(), 'source.db');
  const database = new Database(path).exec(`PRAGMA journal_mode = WAL; PRAGMA synchronous = OFF; ${schema}`);
  atEnd(() => database.close());
  const insert = database.transaction((table, ...rows) => {
    for (const row of rows) {
      const names = Object.keys(row);
      database
        .prepare(`INSERT INTO "${table}" (${names}) VALUES (${names.map((name) => `@${name}`)})`)
        .run(row);
    }
  });
  return { path, database, insert };
}

export function goDatabase() {
  const source = sourceDatabase(`
    CREATE TABLE checks (id INTEGER PRIMARY KEY, target, checked_at, status, latency_ms, error, detail);
    CREATE TABLE incidents (id INTEGER PRIMARY KEY, target, started_at, resolved_at, last_error,
      down_email_sent DEFAULT 0, recovered_email_sent DEFAULT 0)`);
  /** One check for each letter, `step` seconds apart: u ok, x down, and a dot for none. */
  const checks = (target, from, step, letters, error = 'It refused.') =>
    source.insert(
      'checks',
      ...[...letters].flatMap((letter, index) => {
        const outcome = letter === 'u' ? { status: 'ok' } : { status: 'down', error };
        return letter === '.'
          ? []
          : { target, checked_at: Date.parse(from) / 1000 + index * step, latency_ms: 40, ...outcome };
      }),
    );
  return { ...source, checks };
}

export function kumaDatabase(version) {
  const statistics = ['stat_hourly', 'stat_daily'].map(
    (name) => `CREATE TABLE ${name} (monitor_id, timestamp, up, down, ping, ping_min, ping_max, extras);`,
  );
  const source = sourceDatabase(`
    CREATE TABLE monitor (id INTEGER PRIMARY KEY, name, type DEFAULT 'http', active DEFAULT 1, parent, description,
      url DEFAULT 'http://shop.test/', hostname, port, interval DEFAULT 60, retry_interval DEFAULT 60, timeout DEFAULT 0,
      maxretries DEFAULT 0, method DEFAULT 'GET', body, headers, keyword, invert_keyword, json_path, expected_value,
      accepted_statuscodes_json DEFAULT '["200-299"]', maxredirects DEFAULT 10, dns_resolve_type, dns_resolve_server,
      push_token, radius_password, ignore_tls, upside_down, auth_method,
      basic_auth_user, basic_auth_pass, database_connection_string, database_query, proxy_id, resend_interval,
      oauth_token_url, oauth_client_id, oauth_client_secret, tls_cert, tls_key, smtp_security,
      created_date DEFAULT '2020-01-01 00:00:00' ${version === 2 ? ', json_path_operator' : ''});
    CREATE TABLE heartbeat (id INTEGER PRIMARY KEY, monitor_id, status, time, ping, msg, important);
    CREATE TABLE status_page (id INTEGER PRIMARY KEY, slug, title, published DEFAULT 1);
    CREATE TABLE "group" (id INTEGER PRIMARY KEY, name, status_page_id, weight, public DEFAULT 1);
    CREATE TABLE monitor_group (monitor_id, group_id, weight);
    CREATE TABLE proxy (id INTEGER PRIMARY KEY, protocol, host, port, auth, username, password, active DEFAULT 1);
    CREATE TABLE tag (id INTEGER PRIMARY KEY, name);
    CREATE TABLE monitor_tag (monitor_id, tag_id, value);
    CREATE TABLE notification (id INTEGER PRIMARY KEY, name, config);
    CREATE TABLE monitor_notification (monitor_id, notification_id);
    CREATE TABLE incident (id INTEGER PRIMARY KEY, title, content, created_date, pin DEFAULT 1, active DEFAULT 1, status_page_id);
    CREATE TABLE maintenance (id INTEGER PRIMARY KEY, title, active DEFAULT 1, strategy, cron, duration, timezone);
    CREATE TABLE monitor_maintenance (monitor_id, maintenance_id);
    CREATE TABLE setting (key, value);
    ${version === 2 ? statistics.join('') : ''}`);

  /** One beat for each letter, `step` seconds apart: x down, u up, p pending, m maintenance, a dot for none. */
  function beats(monitor_id, from, step, letters) {
    let last;
    const rows = [...letters].flatMap((letter, index) => {
      if (letter === '.') return [];
      const settled = letter === 'p' ? (last ?? 'u') : letter;
      const important = Number(settled !== last);
      last = settled;
      const time = new Date(Date.parse(from) + index * step * 1000)
        .toISOString()
        .replace('T', ' ')
        .slice(0, -1);
      return {
        monitor_id,
        status: 'xupm'.indexOf(letter),
        time,
        ping: letter === 'u' ? 30 : null,
        msg: 'Said Kuma',
        important,
      };
    });
    source.insert('heartbeat', ...rows);
  }

  /** What 2.x does with time: it counts the beats, and deletes the plain ones and the older hours. */
  function thinOut({ beatsBefore, hoursBefore }) {
    for (const [table, seconds] of [
      ['stat_hourly', 3600],
      ['stat_daily', 86_400],
    ]) {
      source.database
        .exec(`INSERT INTO ${table} SELECT monitor_id, unixepoch(time) / ${seconds} * ${seconds} AS bucket,
        sum(status = 1), sum(status IN (0, 2)), avg(ping), min(ping), max(ping), json_object('maintenance', sum(status = 3))
        FROM heartbeat GROUP BY monitor_id, bucket`);
    }
    source.database.exec(`DELETE FROM heartbeat WHERE NOT important AND time < '${beatsBefore}';
      DELETE FROM stat_hourly WHERE timestamp < unixepoch('${hoursBefore}')`);
  }
  return { ...source, beats, thinOut };
}

export function planOf(tool, path, file) {
  const source = new SourceDatabase(path, tempFolder());
  atEnd(() => source.close());
  return PLANNERS[tool]({ configFile: file, openDatabase: () => source });
}

/** Imports into a rig at its own time. */
export function importInto(rig, tool, { path }) {
  const { config, pairs } = planOf(tool, path, rig.file);
  return importHistory(rig.store, config, pairs, { now: rig.now, progress: () => undefined });
}

export function everyRow(path) {
  const database = new Database(path, { readonly: true });
  const tables = database.prepare(`SELECT name FROM sqlite_schema WHERE type = 'table'`).pluck().all();
  const rows = JSON.stringify(tables.map((table) => database.prepare(`SELECT * FROM "${table}"`).all()));
  database.close();
  return rows;
}
