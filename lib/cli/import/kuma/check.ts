// Converts one Uptime Kuma monitor's check to our config keys.
import { randomBytes } from 'node:crypto';
import { MIN_TOKEN_LENGTH } from '@/checkers/checkin';
import { SECOND_MS, writeDuration } from '@/lib/base/core/duration';
import { bareHost, formatAddress } from '@/lib/base/fields/address';
import {
  asMap,
  escapePattern,
  optionalMap,
  Unsupported,
  type AddNote,
  type Keys,
} from '@/lib/cli/import/import-plan';
import { textOf, type SourceRow } from '@/lib/cli/import/source';

interface MonitorContext {
  proxy: SourceRow | undefined;
  /** Adds a file to the plan, and returns a placeholder for its path. */
  saveFile(kind: string, text: string): string;
}

const CONTENT_TYPES: Partial<Record<string, string>> = {
  json: 'application/json',
  xml: 'text/xml; charset=utf-8',
  form: 'application/x-www-form-urlencoded',
};
const KUMA_MAX_REDIRECTS = 10;
const MAX_TIMEOUT_SECONDS = 3600;
const STARTTLS_PORTS: Partial<Record<number, string>> = { 110: 'pop3', 143: 'imap' };
/** The part of JSONata that is JSONPath too. */
const PLAIN_PATH = /^(?:\$\.)?([A-Za-z_]\w*(?:\.[A-Za-z_]\w*|\[\d+\])*)$/;

function length(seconds: number): string {
  return writeDuration(Math.round(seconds * SECOND_MS));
}

function parsed(json: SourceRow[string], what: string): unknown {
  try {
    return JSON.parse(textOf(json).trim() || 'null');
  } catch {
    throw new Unsupported(`its ${what} are not valid JSON`);
  }
}

function authorization({
  auth_method,
  basic_auth_user,
  basic_auth_pass,
  bearer_token,
}: SourceRow): string | undefined {
  if (auth_method === 'basic' || (auth_method === undefined && basic_auth_user))
    return `Basic ${Buffer.from(`${textOf(basic_auth_user)}:${textOf(basic_auth_pass)}`).toString('base64')}`;
  if (!auth_method || auth_method === 'null') return undefined;
  if (auth_method === 'bearer') return `Bearer ${textOf(bearer_token)}`;
  if (auth_method === 'mtls' || auth_method === 'oauth2-cc') return undefined;
  throw new Unsupported(`it signs in by ${auth_method}, which we cannot`);
}

function oauth2Of(monitor: SourceRow, note: AddNote): Keys | undefined {
  if (monitor.auth_method !== 'oauth2-cc') return undefined;
  if (monitor.oauth_audience) note('its token is fetched without an audience');
  const {
    oauth_token_url: token_url,
    oauth_client_id: client_id,
    oauth_client_secret: client_secret,
  } = monitor;
  return { type: 'oauth2', token_url, client_id, client_secret, scopes: monitor.oauth_scopes || undefined };
}

function tlsOf(monitor: SourceRow, { saveFile }: MonitorContext): Keys {
  const fileOf = (kind: string): string | undefined =>
    monitor.auth_method === 'mtls' && monitor[`tls_${kind}`]
      ? saveFile(kind, textOf(monitor[`tls_${kind}`]))
      : undefined;
  return {
    tls: optionalMap({
      verify: monitor.ignore_tls ? false : undefined,
      ca_file: fileOf('ca'),
      cert_file: fileOf('cert'),
      key_file: fileOf('key'),
    }),
    // In Kuma, a certificate whose errors are ignored may also have expired.
    cert_warning: monitor.ignore_tls ? '0s' : undefined,
  };
}

function headersOf(monitor: SourceRow): Keys | undefined {
  const own = Object.entries(parsed(monitor.headers, 'headers') ?? {});
  const type = monitor.body ? CONTENT_TYPES[textOf(monitor.http_body_encoding) || 'json'] : undefined;
  const implied = Object.entries({ 'Content-Type': type, Authorization: authorization(monitor) }).filter(
    ([name, value]) => value && !own.some(([other]) => other.toLowerCase() === name.toLowerCase()),
  );
  return own.length + implied.length > 0 ? Object.fromEntries([...implied, ...own]) : undefined;
}

function proxyUrl({ protocol, host, port, auth, username, password }: SourceRow): string {
  if (protocol !== 'http' && protocol !== 'https')
    throw new Unsupported(`it goes through a ${protocol} proxy`);
  const login = auth
    ? `${[username, password].map((part) => encodeURIComponent(textOf(part))).join(':')}@`
    : '';
  return `${protocol}://${login}${formatAddress({ host: textOf(host), port: Number(port) })}`;
}

function http(monitor: SourceRow, note: AddNote, context: MonitorContext): Keys {
  const { url, method, body, maxredirects = KUMA_MAX_REDIRECTS, ip_family } = monitor;
  if (maxredirects && maxredirects !== KUMA_MAX_REDIRECTS)
    note(`we follow up to 20 redirects, not ${maxredirects}`);
  if (monitor.basic_auth_user && !authorization(monitor))
    note('its login is left out, since it was switched off');
  if (monitor.cache_bust) note('no cache-busting parameter is added');
  return {
    type: 'http',
    url,
    method: method && method !== 'GET' ? method : undefined,
    headers: headersOf(monitor),
    body: body || undefined,
    expect_status: parsed(monitor.accepted_statuscodes_json, 'status codes') ?? ['200-299'],
    follow_redirects: maxredirects === 0 ? false : undefined,
    ip_family: ip_family || undefined,
    proxy: context.proxy && proxyUrl(context.proxy),
    auth: oauth2Of(monitor, note),
    ...tlsOf(monitor, context),
  };
}

/** Kuma searches a JSON body after writing it back without spaces, so a keyword that is a piece of JSON needs a pattern. */
function keywordKeys({ keyword: written, invert_keyword }: SourceRow, note: AddNote): Keys {
  const keyword = textOf(written);
  if (/"\s*:\s|"\s+:|,\s+"/.test(keyword))
    note('its keyword is found in a JSON body here, where Kuma had taken the spaces out');
  if (!/"[:,\]}]|[:,[{]"|^[[{][\]}]$/.test(keyword))
    return { [invert_keyword ? 'reject_body' : 'expect_body']: keyword };
  const spaced = keyword.replace(/[:,[\]{}]|[^:,[\]{}]+/g, (part) =>
    /^[:,[\]{}]$/.test(part) ? `\\s*${escapePattern(part)}\\s*` : escapePattern(part),
  );
  const matches = spaced.replace(/^\\s\*|\\s\*$/g, '').replaceAll('\\s*\\s*', '\\s*');
  return { expect_text: invert_keyword ? { not: { matches } } : { matches } };
}

function jsonExpectation({ json_path, json_path_operator, expected_value }: SourceRow, note: AddNote): Keys {
  const path = PLAIN_PATH.exec(textOf(json_path).trim())?.[1];
  if (!path) throw new Unsupported(`its JSONata query is more than a path: ${json_path}`);
  const operator = textOf(json_path_operator) || '==';
  note(
    'if its path leads through a list, Kuma looked into the items. Add [*] after that step here, or the check fails',
  );
  if (operator === 'contains') return { [`$.${path}`]: { matches: escapePattern(textOf(expected_value)) } };
  if (!/^([=!]=|[<>]=?)$/.test(operator)) throw new Unsupported(`it compares by "${operator}"`);
  return { [`$.${path}`]: `${operator} ${textOf(expected_value)}` };
}

function push({ push_token, interval, retry_interval, maxretries }: SourceRow, note: AddNote): Keys {
  const isKept = textOf(push_token).length >= MIN_TOKEN_LENGTH;
  note(
    `point its job at /ping/TOKEN in place of /api/push/TOKEN, and at /ping/TOKEN/fail in place of ?status=down${isKept ? '' : ', with the longer token in the config'}`,
  );
  const graceSeconds = Number(maxretries ?? 0) * (Number(retry_interval) || Number(interval));
  return {
    type: 'checkin',
    token: isKept ? push_token : randomBytes(16).toString('hex'),
    max_silence: length(Number(interval)),
    grace: graceSeconds > 0 ? length(graceSeconds) : undefined,
  };
}

const TYPES: Partial<Record<string, (monitor: SourceRow, note: AddNote, context: MonitorContext) => Keys>> = {
  http,
  push,
  keyword: (monitor, note, context) => ({ ...http(monitor, note, context), ...keywordKeys(monitor, note) }),
  'json-query': (monitor, note, context) => ({
    ...http(monitor, note, context),
    expect_json: jsonExpectation(monitor, note),
  }),
  port(monitor, _, context) {
    const { hostname, port, smtp_security, expected_tls_alert } = monitor;
    if (expected_tls_alert && expected_tls_alert !== 'none') throw new Unsupported('it expects a TLS alert');
    const addr = formatAddress({ host: textOf(hostname), port: Number(port) });
    if (!smtp_security || smtp_security === 'nostarttls') return { type: 'tcp', addr };
    const starttls = smtp_security === 'starttls' ? (STARTTLS_PORTS[Number(port)] ?? 'smtp') : undefined;
    return { type: 'tls', addr, starttls, ...tlsOf(monitor, context) };
  },
  smtp(monitor, _, context) {
    const addr = formatAddress({ host: textOf(monitor.hostname), port: Number(monitor.port) });
    if (monitor.smtp_security !== 'secure' && monitor.smtp_security !== 'starttls')
      return { type: 'tcp', addr, expect_body: '220' };
    return {
      type: 'tls',
      addr,
      starttls: monitor.smtp_security === 'starttls' ? 'smtp' : undefined,
      ...tlsOf(monitor, context),
    };
  },
  'websocket-upgrade'(monitor, note, context) {
    if (monitor.ws_ignore_sec_websocket_accept_header)
      note('its Sec-WebSocket-Accept header must be right here');
    const headers = optionalMap({
      ...headersOf(monitor),
      'Sec-WebSocket-Protocol': monitor.ws_subprotocol || undefined,
    });
    return { type: 'websocket', url: monitor.url, headers, ...tlsOf(monitor, context) };
  },
  'grpc-keyword'(
    { grpc_url, grpc_service_name, grpc_method, grpc_body, grpc_enable_tls, invert_keyword },
    note,
  ) {
    if (
      !/(^|\.)Health$/.test(textOf(grpc_service_name)) ||
      !/^check$/i.test(textOf(grpc_method)) ||
      invert_keyword
    )
      throw new Unsupported('it calls a gRPC method of its own, and we call only the health service');
    note('it is up when the health service says SERVING, whatever its keyword was');
    return {
      type: 'grpc',
      addr: grpc_url,
      service: asMap(parsed(grpc_body, 'gRPC arguments')).service || undefined,
      tls: grpc_enable_tls ? true : undefined,
    };
  },
  manual({ manual_status }, note) {
    if (manual_status !== 1) note('it is up here until you declare an incident');
    return { type: 'manual' };
  },
  postgres: ({ database_connection_string: dsn, database_query }) => ({
    type: 'postgres',
    dsn,
    query: database_query || undefined,
  }),
  mysql: ({ database_connection_string: dsn, database_query, radius_password }) => ({
    type: 'mysql',
    dsn,
    // Kuma stores the MySQL password in the column radius_password.
    password: radius_password || undefined,
    query: database_query || undefined,
  }),
  ping: ({ hostname, ping_count }) => ({ type: 'ping', host: hostname, count: ping_count || undefined }),
  dns({ hostname, port, dns_resolve_type, dns_resolve_server }, note) {
    const [server = '', ...others] = textOf(dns_resolve_server)
      .split(',')
      .map((each) => each.trim());
    if (others.length > 0) note(`only its first server, ${server}, is asked`);
    return {
      type: 'dns',
      host: hostname,
      record: dns_resolve_type || undefined,
      server: server ? formatAddress({ host: bareHost(server), port: Number(port) || 53 }) : undefined,
    };
  },
  redis: ({ database_connection_string: addr, ignore_tls }) => ({
    type: 'redis',
    addr,
    tls: ignore_tls && textOf(addr).startsWith('rediss:') ? { verify: false } : undefined,
  }),
};

function timing({ interval, retry_interval, timeout, maxretries }: SourceRow, note: AddNote): Keys {
  const every = Number(interval);
  const retry = Number(retry_interval) || Number(interval);
  if (Number(timeout) > MAX_TIMEOUT_SECONDS)
    note(`it times out after an hour, not ${length(Number(timeout))}`);
  if (retry > every) note(`a failure is checked again after ${length(every)}, not ${length(retry)}`);
  return {
    interval: length(every),
    recheck: length(Math.min(retry, every)),
    // In Kuma, a timeout of zero means 80% of the interval, and an old upgrade stored that figure too. For a daily
    // check, that exceeds our maximum.
    timeout: length(Math.min(Number(timeout) || 0.8 * every, MAX_TIMEOUT_SECONDS)),
    down_after_failures: Number(maxretries ?? 0) + 1,
  };
}

export function checkKeys(monitor: SourceRow, note: AddNote, context: MonitorContext): Keys {
  const type = textOf(monitor.type);
  const convert = Object.hasOwn(TYPES, type) ? TYPES[type] : undefined;
  if (!convert) throw new Unsupported(`we have no check of the type "${type}"`);
  if (monitor.upside_down) throw new Unsupported('it is upside down, counting a failure as up');
  if (!['', '[]'].includes(textOf(monitor.conditions))) throw new Unsupported('it has conditions');
  if (monitor.resend_interval) note('its alert is sent once. Set remind_every on its channels for reminders');
  if (monitor.domain_expiry_notification)
    note('for a notice before its domain expires, add a target of the type domain');
  if (monitor.retry_only_on_status_code_failure) note('every kind of failure is retried');
  return {
    ...convert(monitor, note, context),
    ...(type !== 'push' && type !== 'manual' && timing(monitor, note)),
  };
}
