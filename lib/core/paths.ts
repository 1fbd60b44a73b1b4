/** Each is followed by a subscriber's token. */
export const CONFIRM_PATH = '/subscribe/confirm/';
export const UNSUBSCRIBE_PATH = '/unsubscribe/';

export function servicePath(id: string): string {
  return `/service/${encodeURIComponent(id)}`;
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
