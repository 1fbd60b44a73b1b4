/** Each is followed by a subscriber's token. */
export const CONFIRM_PATH = '/subscribe/confirm/';
export const MANAGE_PATH = '/subscription/';
export const UNSUBSCRIBE_PATH = '/unsubscribe/';

export function servicePath(id: string): string {
  return `/service/${encodeURIComponent(id)}`;
}

/** Where a service's page lists the incidents of a day, such as `2026-01-31`. */
export function dayPath(id: string, date: string): string {
  return `${servicePath(id)}?month=${date.slice(0, 7)}#day-${date}`;
}

export function incidentPath(id: number): string {
  return `/incidents/${id}`;
}

/** Our own path for a request, whether or not a proxy has stripped `base`, and however many slashes it left. */
export function withoutBase(path: string, base: string): string {
  const isUnder = path.startsWith(base) && (path[base.length] ?? '/') === '/';
  const rest = isUnder ? path.slice(base.length) : path;
  return rest.startsWith('//') ? rest.replace(/^\/+/, '/') : rest || '/';
}

/** The file in a mirror that says when the mirror was last updated. */
export const MIRROR_STATE_FILE = 'mirror.json';

const MAX_FILE_NAME_LENGTH = 60;

/** An id as a file or folder name in a mirror. An id that must be changed gets a hash, so that no two names collide. */
export function fileNameOf(id: string): string {
  const safe = id.replace(/[^\p{L}\p{N} _()-]/gu, (letter, at: number) =>
    letter === '.' && at > 0 ? letter : '_',
  );
  if (safe === id && id.length <= MAX_FILE_NAME_LENGTH && !/\.(json|svg|html)$/.test(id)) return id;
  let hash = 0;
  for (const letter of id) hash = (hash * 65_599 + (letter.codePointAt(0) ?? 0)) % 68_719_476_731;
  return `${[...safe].slice(0, MAX_FILE_NAME_LENGTH - 10).join('')}~${hash.toString(36)}`;
}
