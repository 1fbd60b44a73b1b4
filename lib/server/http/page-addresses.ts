import { basePathOf } from '@/lib/config/sections/server';

interface Address<Page> {
  base: string;
  page: Page;
}

function hostnameOf(host: string): string {
  return host.toLowerCase().replace(/\.?(:\d*)?$/, '');
}

/** Finds the page that a request is for, by its host and path. */
export class PageAddresses<Page> {
  /** The longest path comes first. */
  private readonly byHost = new Map<string, Address<Page>[]>();
  private readonly onDefaultHost: Address<Page>[] | undefined;

  /** Each with its URL. The default page comes first. */
  constructor(private readonly pages: readonly [[url: string, page: Page], ...[url: string, page: Page][]]) {
    for (const [url, page] of pages) {
      const host = hostnameOf(new URL(url).host);
      const all = [...(this.byHost.get(host) ?? []), { base: basePathOf(url), page }];
      this.byHost.set(
        host,
        all.sort((a, b) => b.base.length - a.base.length),
      );
    }
    this.onDefaultHost = this.byHost.get(hostnameOf(new URL(pages[0][0]).host));
  }

  /** An unknown host counts as the default page's. X-Forwarded-Host is not read, since most proxies pass a client's on. */
  find(host: string | undefined, url: string): Page {
    const addresses =
      this.byHost.get(host ?? '') ?? this.byHost.get(hostnameOf(host ?? '')) ?? this.onDefaultHost;
    const found = addresses?.find(
      ({ base }) => url.startsWith(base) && '/?'.includes(url[base.length] ?? '/'),
    );
    return found?.page ?? this.pages[0][1];
  }
}
