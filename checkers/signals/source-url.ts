import type { Report } from '@/lib/base/fields/section';

/** Refuses a `url` that ends in the API's path, which we add ourselves. */
export function validateSourceUrl(url: string, report: Report): void {
  const apiPath = /\/api\/v[12]\/(query|alerts)\/?$/.exec(new URL(url).pathname)?.[0];
  if (apiPath) report('url', `must be the server's address, without ${apiPath}.`);
}
