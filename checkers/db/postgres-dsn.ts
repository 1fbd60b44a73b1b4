import { unescape } from 'node:querystring';
import { isHost, parseAddress, type Address } from '@/lib/base/fields/address';
import { closest, hintFor } from '@/lib/base/fields/suggest';
import { pemSource, type BaseDir } from '@/lib/io/net/tls/pem';

// Parses a DSN as libpq does. pg's own parser reads only the URL form, and interprets sslmode differently from psql.

const DEFAULT_PORT = 5432;
const DEFAULT_SOCKET_FOLDER = '/var/run/postgresql';

const SSL_MODES = ['disable', 'allow', 'prefer', 'require', 'verify-ca', 'verify-full'] as const;
export type SslMode = (typeof SSL_MODES)[number];

const SESSION_KINDS = ['any', 'read-write', 'read-only', 'primary', 'standby', 'prefer-standby'] as const;
export type SessionKind = (typeof SESSION_KINDS)[number];

const LOGIN_METHODS = ['none', 'password', 'md5', 'scram-sha-256', 'gss', 'sspi', 'oauth'] as const;
export const TLS_VERSIONS = ['TLSv1', 'TLSv1.1', 'TLSv1.2', 'TLSv1.3'] as const;

/** The settings that take one of a few words. */
const CHOICES: Record<string, readonly string[]> = {
  sslmode: SSL_MODES,
  target_session_attrs: SESSION_KINDS,
  sslnegotiation: ['postgres', 'direct'],
  ssl_min_protocol_version: TLS_VERSIONS,
  ssl_max_protocol_version: TLS_VERSIONS,
};

const USED = [
  ...['host', 'hostaddr', 'port', 'dbname', 'user', 'password', 'options', 'application_name', 'search_path'],
  ...['sslrootcert', 'sslcert', 'sslkey', 'sslsni', 'channel_binding', 'gssencmode', 'require_auth'],
  ...Object.keys(CHOICES),
];
/** Settings that do not matter for one short connection under our own deadline. None of them affects security. */
const IGNORED =
  /^(connect_timeout|keepalives\w*|tcp_user_timeout|client_encoding|fallback_application_name|timezone|load_balance_hosts|sslcompression)$/i;
/** Hints to Prisma and other libraries, which Supabase and Vercel put into the DSNs that they print. */
const FOR_OTHER_CLIENTS =
  /^(pool_\w+|pgbouncer|connection_limit|socket_timeout|statement_cache_size|schema|supa|workaround|uselibpqcompat)$/i;

export interface PostgresDsn {
  /** Tried in order. A host that starts with a slash is the folder of a Unix socket. */
  servers: Address[];
  sslmode: SslMode | undefined;
  sessionKind: SessionKind;
  settings: Partial<Record<string, string>>;
}

const FORMS = 'must be postgres://user:password@host:port/database, or "host=… dbname=… user=…"';

function isUrl(dsn: string): boolean {
  return /^[\w+]+:/.test(dsn);
}

function urlSettings(dsn: string): [string, string][] {
  const match = /^postgres(?:ql)?:\/\/(?:([^:@/]*)(?::([^/]*))?@)?([^/?@]*)(?:\/([^?@]*))?(?:\?(.*))?$/i.exec(
    dsn,
  );
  if (!match) throw new Error(`${FORMS}. Percent-encode a password in a URL.`);
  const [, user = '', password = '', hosts = '', dbname = '', query = ''] = match;
  const servers = hosts.split(',').map((server) => {
    const [, folder, port = ''] = /^(%2F[^:]*|)(?::(\d+))?$/i.exec(server) ?? [];
    return folder === undefined ? parseAddress(server, DEFAULT_PORT) : { host: folder, port };
  });
  const parts = {
    user,
    password,
    dbname,
    host: servers.map(({ host }) => host).join(),
    port: servers.map(({ port }) => port).join(),
  };
  // Not URLSearchParams: to libpq a plus sign is a plus sign.
  const pairs = query
    .split('&')
    .filter(Boolean)
    .map((pair) => pair.split(/=(.*)/s));
  return [...Object.entries(parts), ...pairs].map(([key = '', value = '']) => [
    unescape(key),
    unescape(value),
  ]);
}

function keywordSettings(dsn: string): [string, string][] {
  const pair = /\s*(\w+)\s*=\s*(?:'((?:[^'\\]|\\.)*)'|((?:[^\s'\\]|\\.)(?:[^\s\\]|\\.)*|$))/gsy;
  const matches = [...dsn.matchAll(pair)];
  if (matches.reduce((length, [text]) => length + text.length, 0) < dsn.length) {
    throw new Error(`${FORMS}. Put a value with spaces in single quotes.`);
  }
  return matches.map(([, key = '', quoted, bare]) => [key, (quoted ?? bare ?? '').replace(/\\(.)/gs, '$1')]);
}

function serversOf({ hostaddr, host = '', port = '' }: PostgresDsn['settings']): Address[] {
  const ports = port.split(',');
  return (hostaddr ?? host).split(',').map((name, index) => {
    const number = ports[ports.length > 1 ? index : 0] || `${DEFAULT_PORT}`;
    if (!/^\d{1,5}$/.test(number) || Number(number) > 65_535)
      throw new Error('has a port that is not valid.');
    if (name && !name.startsWith('/') && !isHost(name)) throw new Error('has a host that is not valid.');
    return { host: name || DEFAULT_SOCKET_FOLDER, port: Number(number) };
  });
}

/** JDBC's and node-postgres's ways to ask for TLS, which Heroku's documentation uses. */
function inLibpqTerms([key, value]: [string, string]): [string, string] {
  const asksForTls =
    (key === 'ssl' && /^(true|1)$/.test(value)) || (key === 'sslmode' && value === 'no-verify');
  return asksForTls ? ['sslmode', 'require'] : [key, value];
}

function assertChoices(settings: PostgresDsn['settings']): void {
  const assertAmong = (key: string, value: string | undefined, words: readonly string[]): void => {
    if (value && !words.includes(value)) throw new Error(`has an unknown ${key}. ${hintFor(value, words)}`);
  };
  for (const [key, words] of Object.entries(CHOICES)) assertAmong(key, settings[key], words);
  const methods = settings.require_auth?.split(',') ?? [];
  for (const method of methods)
    assertAmong('require_auth', method.replace(/^!/, '') || method || ',', LOGIN_METHODS);
  if (new Set(methods.map((method) => method.startsWith('!'))).size > 1)
    throw new Error(
      'has a require_auth that both allows and forbids. Put "!" before every method, or before none.',
    );
}

export function parsePostgresDsn(dsn: string): PostgresDsn {
  // `ssl=true` goes first, so that it never weakens an sslmode beside it.
  const pairs = (isUrl(dsn) ? urlSettings(dsn) : keywordSettings(dsn))
    .sort(([a], [b]) => Number(b === 'ssl') - Number(a === 'ssl'))
    .map(inLibpqTerms);
  for (const [key] of pairs) {
    if (USED.includes(key) || IGNORED.test(key) || FOR_OTHER_CLIENTS.test(key)) continue;
    const guess = closest(key, USED);
    // Show the key only if it looks like a setting's name, because it may be the rest of an unquoted password.
    const which = /^[a-z_]{1,30}$/.test(key) ? `the setting "${key}"` : 'a setting';
    throw new Error(
      `has ${which} that we do not support. ${guess ? `Did you mean "${guess}"?` : 'Remove it.'}`,
    );
  }
  const settings: PostgresDsn['settings'] = Object.fromEntries(pairs.filter(([, value]) => value !== ''));
  assertChoices(settings);
  return {
    servers: serversOf(settings),
    sslmode: SSL_MODES.find((mode) => mode === settings.sslmode),
    sessionKind: SESSION_KINDS.find((kind) => kind === settings.target_session_attrs) ?? 'any',
    settings,
  };
}

/** Applies `change` to each certificate setting of a DSN. New values are appended, since a later setting wins. */
export function mapCertificates(dsn: string, change: (written: string) => string): string {
  const { settings } = parsePostgresDsn(dsn);
  let result = dsn;
  for (const key of ['sslrootcert', 'sslcert', 'sslkey']) {
    const written = settings[key];
    const value = written === undefined || written === 'system' ? written : change(written);
    if (value === undefined || value === written) continue;
    result += isUrl(dsn)
      ? `&${key}=${encodeURIComponent(value)}`
      : ` ${key}='${value.replace(/['\\]/g, '\\$&')}'`;
  }
  return result;
}

/** Resolves a DSN's certificate paths against the config file's folder, like every other path in the config. */
export function withAbsolutePaths(dsn: string, baseDir: BaseDir): string {
  return mapCertificates(dsn, (written) => pemSource(written, baseDir));
}
