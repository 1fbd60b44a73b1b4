import { unescape } from 'node:querystring';
import { MASK, redact } from '@/lib/base/core/secrets';
import { isMapping } from '@/lib/base/fields/section';
import type { Insertion } from './variables';

const SECRET_WORD = 'pass(?:word|wd|phrase)?|pwd|secret|token|key|auth|credential|cookie|session|signature';
const SECRET_NAME = new RegExp(SECRET_WORD, 'i');
/** A field with such a name in JSON, XML or a form, and its value. */
const SECRET_FIELD = new RegExp(
  `(?:${SECRET_WORD})\\w{0,30}(?:["']?\\s?[:=]\\s?["']?|(?: [^<>]{0,200})?>| )([^"'&<\\s]+)`,
  'gi',
);

const SECRET_KEYS = new Set([
  'password',
  'password_hash',
  'token',
  'gatus_token',
  'secret',
  'routing_key',
  'client_secret',
  'refresh_token',
  'secret_access_key',
]);
const ADDRESS_KEYS = new Set([
  'url',
  'proxy',
  'addr',
  'dsn',
  'expect_url',
  'redis_url',
  'token_url',
  'rdap_url',
]);
/** The keys whose value is sent to a target, and may contain credentials in any form. */
const PAYLOAD_KEYS = new Set(['body', 'soap_envelope', 'send']);
/** In the editable file, a key is written in place, also inside a DSN. */
const PRIVATE_KEY = /PRIVATE(\s|%20|\+)KEY/;
const HARMLESS_HEADER = /^(accept.*|content-.*|user-agent|host|origin|cache-control|soapaction)$/i;
/** Settings of a DSN that are not secret. A check's reason may quote them. */
const HARMLESS_SETTING = /^(ssl|(target_session_attrs|require_auth|channel_binding|socket)$)/;
/** A value whose name does not suggest a secret counts as one from this length on. So `format=json` is not a secret. */
const MIN_UNNAMED_SECRET_LENGTH = 8;

type InsertionsIn = (value: string) => readonly Insertion[];

function mayBeSecret(name: string, value: string): boolean {
  return SECRET_NAME.test(name) || value.length >= MIN_UNNAMED_SECRET_LENGTH;
}

function urlSecrets(text: string): string[] {
  const [, user = '', password = ''] = /^[^/]*\/\/([^:/]*)(?::([^/]*))?@/.exec(text) ?? [];
  const basic = user || password ? Buffer.from(unescape(`${user}:${password}`)).toString('base64') : '';
  const values = (/\?([^#]*)/.exec(text)?.[1] ?? '').split('&').flatMap((pair) => {
    const [name = '', value = name] = pair.split(/=(.*)/s);
    return !HARMLESS_SETTING.test(name) && mayBeSecret(name, value) ? [value] : [];
  });
  return [basic, ...[password || user, ...values].flatMap((secret) => [secret, unescape(secret)])];
}

function headerSecrets(name: string, value: string): string[] {
  if (HARMLESS_HEADER.test(name) || !mayBeSecret(name, value)) return [];
  const basic = Buffer.from(/^Basic (.*)/i.exec(value)?.[1] ?? '', 'base64').toString();
  const cookies = [...value.matchAll(/=([^;\s]+)/g)].map(([, cookie = '']) => cookie);
  return [value, value.replace(/^\w+ /, ''), basic.replace(/^[^:]*:/, ''), ...cookies];
}

/** We do not know what a program's arguments and variables mean, so whatever was inserted there counts as a secret. */
function programSecrets(name: string, value: string, insertions: readonly Insertion[]): string[] {
  return [
    ...insertions.map(({ text }) => text),
    ...(SECRET_NAME.test(name) ? [value] : []),
    ...(value.includes('://') ? urlSecrets(value) : []),
  ];
}

function insertedSecrets(key: string, value: string, insertionsIn: InsertionsIn): string[] {
  const isSecret = ({ source, text }: Insertion): boolean =>
    // A whole address from a file is masked in its parts, so that a reason can still name the host.
    ADDRESS_KEYS.has(key) && text.trim() === value
      ? false
      : PAYLOAD_KEYS.has(key) || key === 'query' || source.startsWith('file:') || SECRET_NAME.test(source);
  return insertionsIn(value)
    .filter(isSecret)
    .map(({ text }) => text);
}

/** What variables have put into a URL's path. A variable that holds more of the URL gives only its part of the path. */
function insertedInPath(url: string, insertions: readonly Insertion[]): string[] {
  const [, origin = '', path = ''] = /^((?:http|ws)s?:\/\/[^/?#]*\/)([^?#]*)/i.exec(url) ?? [];
  return insertions.map(({ text }) => {
    const start = url.lastIndexOf(text.trim(), origin.length + path.length) - origin.length;
    return path.slice(Math.max(0, start), Math.max(0, start + text.trim().length));
  });
}

/** Every secret in a part of the config, in the forms in which a server might echo it. */
export function findSecrets(value: unknown, insertionsIn: InsertionsIn, key = '', parent = ''): string[] {
  if (Array.isArray(value)) return value.flatMap((item) => findSecrets(item, insertionsIn, key, parent));
  if (isMapping(value)) {
    return Object.entries(value).flatMap(([name, item]) => findSecrets(item, insertionsIn, name, key));
  }
  // The keys under `save` are the operator's own names, and the values only say where to look.
  if (typeof value !== 'string' || parent === 'save') return [];
  const found = insertedSecrets(key, value, insertionsIn);
  if (parent === 'headers') found.push(...headerSecrets(key, value));
  else if (parent === 'env' || key === 'run') found.push(...programSecrets(key, value, insertionsIn(value)));
  else if (SECRET_KEYS.has(key)) found.push(value);
  else if (ADDRESS_KEYS.has(key))
    found.push(...urlSecrets(value), ...insertedInPath(value, insertionsIn(value)));
  else if (PAYLOAD_KEYS.has(key))
    found.push(...[...value.matchAll(SECRET_FIELD)].map(([, field = '']) => field));
  return found.filter(Boolean);
}

/** A copy of a part of the config that is safe to print. */
export function maskSecrets(value: unknown, secrets: readonly string[], key = '', parent = ''): unknown {
  if (Array.isArray(value)) return value.map((item) => maskSecrets(item, secrets, key, parent));
  if (isMapping(value)) {
    const entries = Object.entries(value).map(([name, item]) => [
      name,
      maskSecrets(item, secrets, name, key),
    ]);
    return Object.fromEntries(entries);
  }
  if (typeof value !== 'string' || value === '' || parent === 'tags' || parent === 'save') return value;
  const whole =
    parent === 'headers' ? !HARMLESS_HEADER.test(key) : SECRET_KEYS.has(key) || PAYLOAD_KEYS.has(key);
  if (whole || parent === 'env' || PRIVATE_KEY.test(value)) return MASK;
  if (key !== 'dsn') return redact(value, secrets);
  const withoutPassword = value.replace(
    /(password\s*=\s*)('(?:[^'\\]|\\.)*'|(?:[^\s\\]|\\.)+)/gs,
    `$1${MASK}`,
  );
  return redact(withoutPassword.replace(/^([^/]*\/\/)[^/]*@/, `$1${MASK}@`), secrets);
}
