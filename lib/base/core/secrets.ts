import { ESCAPE } from './escaping';
import { oneLine } from './text';
import { MAX_REASON_LENGTH } from './types';
export const MASK = '***';

/** Shorter values are left in running text, where masking them would garble ports and addresses. */
const MIN_SECRET_LENGTH = 4;

/** Shorter parts of a path are words such as "hooks". */
const MIN_TOKEN_LENGTH = 12;

const URL_IN_TEXT = /\b[a-z][a-z0-9+.-]{0,20}:\/\/[^\s"'<>]+/gi;

/** Hides a URL's credentials, query values and fragment. It need not be a valid URL. */
export function maskUrl(url: string): string {
  return url
    .replace(/^([^/]*\/\/)[^/?#]*@/, `$1${MASK}@`)
    .replace(/#.*/s, '')
    .replace(/\?(.*)/s, (_, query: string) => {
      const masked = query.split('&').map((pair) => /^[^=]*=/.exec(pair)?.[0] ?? '');
      return `?${masked.map((name) => name + MASK).join('&')}`;
    });
}

function spellings(secret: string): string[] {
  return [ESCAPE.json(ESCAPE.json(secret)), ...Object.values(ESCAPE).map((escape) => escape(secret))];
}

/** Hides the given secrets, and those in any URL, in text that came from outside. */
export function redact(text: string, secrets: readonly string[]): string {
  const longestFirst = secrets
    .filter((secret) => secret.length >= MIN_SECRET_LENGTH)
    .flatMap(spellings)
    .sort((a, b) => b.length - a.length);
  let clean = text;
  for (const secret of longestFirst) clean = clean.replaceAll(secret, MASK);
  return clean.replace(URL_IN_TEXT, (match) => {
    const punctuation = /[.,;:)]{1,3}$/.exec(match)?.[0] ?? '';
    return maskUrl(match.slice(0, match.length - punctuation.length)) + punctuation;
  });
}

/** The secrets of a URL whose path is a credential: the whole path, and each long part of it. */
export function pathSecrets({ url }: { url: string }): string[] {
  const { pathname } = new URL(url);
  return [pathname.slice(1), ...pathname.split('/').filter(({ length }) => length >= MIN_TOKEN_LENGTH)];
}

/** A reason or a detail as it may be stored: masked, then cut to one line. */
export function cleanText(text: string | null, secrets: readonly string[]): string | null {
  return text ? oneLine(redact(text, secrets), MAX_REASON_LENGTH) : null;
}
