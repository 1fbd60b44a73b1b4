// HTTP digest authentication (RFC 7616). The packages on npm either bring their own HTTP client or know only MD5.
import { createHash, randomBytes } from 'node:crypto';

/** The strongest first. */
const HASHES = new Map([
  ['SHA-512-256', 'sha512-256'],
  ['SHA-256', 'sha256'],
  ['MD5', 'md5'],
]);
/** A scheme's name, or a parameter with its value. */
const PART = /([\w*-]+)(?:\s*=\s*(?:"((?:[^"\\]|\\.)*)"|([^\s,]*)))?/g;

export interface Login {
  username: string;
  password: string;
}

function digestChallenges(header: string): Partial<Record<string, string>>[] {
  const challenges: Partial<Record<string, string>>[] = [];
  for (const [, name = '', quoted, bare] of header.matchAll(PART)) {
    const value = quoted?.replace(/\\(.)/g, '$1') ?? bare;
    if (value === undefined) challenges.push({ scheme: name.toLowerCase() });
    else Object.assign(challenges.at(-1) ?? {}, { [name.toLowerCase()]: value });
  }
  return challenges.filter(({ scheme, nonce }) => scheme === 'digest' && nonce);
}

const quote = (text: string): string => `"${text.replace(/["\\]/g, '\\$&')}"`;

/** Headers are Latin-1 to Node, so this gives the text whose bytes are the UTF-8 of `text`. */
const asBytes = (text: string): string => Buffer.from(text).toString('latin1');

/**
 * The Authorization header that answers a WWW-Authenticate header. Undefined if no challenge is a digest that we
 * support.
 */
export function answerChallenge(
  header: string,
  login: Login,
  { method, url, body = '' }: { method: string; url: URL; body?: string | Buffer | undefined },
): string | undefined {
  const challenges = digestChallenges(header);
  for (const [name, hashName] of HASHES) {
    const challenge = challenges.find(
      ({ algorithm = 'MD5' }) => algorithm.toUpperCase().replace(/-SESS$/, '') === name,
    );
    if (!challenge) continue;
    const { realm = '', nonce = '', opaque, algorithm = 'MD5' } = challenge;
    const hash = (...parts: string[]): string =>
      createHash(hashName).update(parts.join(':'), 'latin1').digest('hex');
    const qop = ['auth', 'auth-int'].find((each) => challenge.qop?.split(/\s*,\s*/).includes(each));
    const username = asBytes(login.username);
    const uri = url.pathname + url.search;
    const cnonce = randomBytes(16).toString('hex');
    const count = '00000001';
    const secret = hash(username, realm, asBytes(login.password));
    const response = hash(
      /-sess$/i.test(algorithm) ? hash(secret, nonce, cnonce) : secret,
      nonce,
      ...(qop ? [count, cnonce, qop] : []),
      hash(method, uri, ...(qop === 'auth-int' ? [hash(asBytes(body.toString()))] : [])),
    );
    const quoted = Object.entries({ username, realm, nonce, uri, response, opaque, cnonce: qop && cnonce });
    return `Digest ${[
      ...quoted.flatMap(([key, value]) => (value === undefined ? [] : `${key}=${quote(value)}`)),
      `algorithm=${algorithm}`,
      ...(qop ? [`qop=${qop}`, `nc=${count}`] : []),
    ].join(', ')}`;
  }
  return undefined;
}
