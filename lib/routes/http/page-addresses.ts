import { basePathOf } from '@/lib/data/config/sections/server';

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

  /** `pages` pairs each page with its URL. The default page comes first. */
  constructor(private readonly pages: readonly [[url: string, page: Page], ...[url: string, page: Page][]]) {
    for (const [url, page] of pages) {
      const host = hostnameOf(new URL(url).host);
      const addresses = this.byHost.get(host) ?? new Map<string, Address<Page>[]>();
      const base = basePathOf(url);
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

  /** An unknown host counts as the default page's. `forwardedHosts` are from trusted proxies. */
  find(host: string | undefined, url: string, forwardedHosts: readonly string[] = []): Page {
    const addresses = this.byHost.size === 1 ? this.onDefaultHost : this.onHost(host ?? '', forwardedHosts);
    const found = addresses
      ?.get(firstSegmentOf(url))
      ?.find(({ base }) => url.startsWith(base) && '/?'.includes(url[base.length] ?? '/'));
    return (found ?? addresses?.get('')?.[0])?.page ?? this.pages[0][1];
  }

  /** A proxy that keeps `Host` often passes a client's own `X-Forwarded-Host` on. So a page's name in `Host` wins. */
  private onHost(host: string, forwardedHosts: readonly string[]): Addresses<Page> | undefined {
    const isOurSocket = forwardedHosts.length > 0 && /^(localhost|[\d.]+|\[.*\])$/.test(hostnameOf(host));
    const hosts = isOurSocket ? [...forwardedHosts, host] : [host, ...forwardedHosts];
    for (const each of hosts) {
      const addresses = this.byHost.get(each) ?? this.byHost.get(hostnameOf(each));
      if (addresses) return addresses;
    }
    return this.onDefaultHost;
  }
}
