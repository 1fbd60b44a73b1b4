import type { OutgoingHttpHeaders } from 'node:http';
import type { RenderScope } from '@/lib/domain/views/scope';
import type { Language } from '@/lib/domain/views/site';
import type { Snapshot } from './snapshot';

/** A page of `app` to render. `url` is without the prefix from `public_url`. */
export interface PageRequest extends Pick<RenderScope, 'subscribeStep' | 'console'> {
  url: string;
  language?: Language | undefined;
}

export interface PageOptions {
  status: number;
  headers?: OutgoingHttpHeaders;
  /** An operator's page waits for no other render. */
  reader?: 'operator' | 'login' | 'visitor';
}

/** How a route that takes a form gets a page from Next.js. */
export interface PageRenderer {
  /** Renders a page for one request. If the page's view cannot be loaded, this rejects with the cause. */
  renderPage(page: PageRequest, options: PageOptions): Promise<Snapshot>;
  /** A page that is the same for everyone. */
  cachedPage(page: PageRequest): Snapshot | Promise<Snapshot>;
  /** Call it after a change, so that no later request gets an older answer from the cache. */
  checkVersions(): void;
}
