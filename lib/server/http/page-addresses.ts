import { basePathOf } from '@/lib/config/sections/server';

interface Address<Page> {
  base: string;
  page: Page;
}

function hostnameOf(host: string): string {
  return host.toLowerCase().replace(/\.?(:\d*)?$/, '');
}

function firstSegmentOf(path: string): string {
  let end = 1;
  while (end < path.length && path[end] !== '/' && path[end] !== '?') end++;
  return path.slice(1, end);
}

/** A host's pages, by the first segment of their path. The longest path comes first. */
type Addresses<Page> = Map<string, Address<Page>[]>;

/** Finds the page that a request is for, by its host and path. */
export class PageAddresses<Page> {
  private readonly byHost = new Map<string, Addresses<Page>>();
  private readonly onDefaultHost: Addresses<Page> | undefined;

  /** Each with its URL. The default page comes first. */
  constructor(private readonly pages: readonly [[url: string, page: Page], ...[url: string, page: Page][]]) {
    for (const [url, page] of pages) {
      const host = hostnameOf(new URL(url).host);
      const [addresses, base] = [
        this.byHost.get(host) ?? new Map<string, Address<Page>[]>(),
        basePathOf(url),
      ];
      const all = [...(addresses.get(firstSegmentOf(base)) ?? []), { base, page }];
      this.byHost.set(
        host,
        addresses.set(
          firstSegmentOf(base),
          all.sort((a, b) => b.base.length - a.base.length),
        ),
      );
    }
    this.onDefaultHost = this.byHost.get(hostnameOf(new URL(pages[0][0]).host));
  }

  /** An unknown host counts as the default page's. X-Forwarded-Host is not read, since most proxies pass a client's on. */
  find(host: string | undefined, url: string): Page {
    const addresses =
      this.byHost.size === 1
        ? this.onDefaultHost
        : (this.byHost.get(host ?? '') ?? this.byHost.get(hostnameOf(host ?? '')) ?? this.onDefaultHost);
    const found = addresses
      ?.get(firstSegmentOf(url))
      ?.find(({ base }) => url.startsWith(base) && '/?'.includes(url[base.length] ?? '/'));
    return (found ?? addresses?.get('')?.[0])?.page ?? this.pages[0][1];
  }
}
