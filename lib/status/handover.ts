import type { Audience } from './reading';
import type { Site } from './site';

// Next.js bundles its own copy of every module that it imports, so the running site is handed over
// through a global, and the app imports nothing of ours that touches the database.
const SITE: unique symbol = Symbol.for('statuspage.site');
const LENT: unique symbol = Symbol.for('statuspage.lent');
const holder = globalThis as { [SITE]?: Site; [LENT]?: Map<string, object> };
const lent = (holder[LENT] ??= new Map());

/** Set only by the front server, on a request that proved the admin's credentials. */
export const ADMIN_HEADER = 'x-statuspage-admin';

export function audienceOf(request: Request): Audience {
  return request.headers.has(ADMIN_HEADER) ? 'admin' : 'public';
}

export function handOver(site: Site): void {
  holder[SITE] = site;
}

export function site(): Site {
  const running = holder[SITE];
  if (!running)
    throw new Error('The app runs inside "statuspage serve". Start it with npm start or npm run dev.');
  return running;
}

const VIEW_HEADER = 'x-statuspage-view';

/** Has `render` ask the app for a page that shows `view`. A page cannot read a form itself, so it is handed the outcome. */
export async function lending<Value>(
  view: object,
  render: (headers: Record<string, string>) => Promise<Value>,
): Promise<Value> {
  const ticket = crypto.randomUUID();
  lent.set(ticket, view);
  try {
    return await render({ [VIEW_HEADER]: ticket });
  } finally {
    lent.delete(ticket);
  }
}

export function lentView<View extends object>(headers: Pick<Headers, 'get'>): View | undefined {
  return lent.get(headers.get(VIEW_HEADER) ?? '') as View | undefined;
}
