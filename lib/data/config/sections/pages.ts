// The pages beside the default one, as they are written.
import * as z from 'zod';
import { DEFAULT_PAGE } from '@/lib/base/core/pages';
import { languageTag } from '@/lib/base/fields/language';
import { section, type Report } from '@/lib/base/fields/section';
import { checkedText, choice, text, timeZone } from '@/lib/base/fields/values';
import { hasConsole, type AccessConfig } from './auth';
import { pageKeys, validateLanguages, type PageConfig } from './page';
import { assertPublicUrl, basePathOf, basicAuth, requiresLogin, siteUrl, type ServerConfig } from './server';

const MAX_PAGES = 100;

/** What the routes of any page begin with. */
const ROUTES =
  /^\/(api|admin|badge|brand|data|embed(\.js)?|feed\.atom|healthz|history(\.(atom|rss))?|icons|inbound|incidents|maintenance\.ics|metrics|ping|robots\.txt|service|(un)?subscribe|subscription|_static)(\/|$)/;

const id = text(40)
  .regex(/^[\w.-]+$/, 'may have only letters, digits and . _ -, as in staff.')
  .refine(
    (written) => written !== DEFAULT_PAGE,
    'is that of the page under server and page. Choose another.',
  );

const publicUrl = checkedText((written) => {
  if (!/^(https?:\/\/|\/(?!\/))/i.test(written) || !URL.canParse(written, 'http://host'))
    throw new Error('must be an address such as https://staff.example.com, or a path such as /staff.');
  assertPublicUrl(written.startsWith('/') ? `http://host${written}` : written);
});

const access = (baseDir: string) =>
  z.union(
    [
      choice(['public', 'login']),
      section({
        basic_auth: basicAuth(baseDir).refine(
          (basic_auth) => requiresLogin({ basic_auth }),
          'needs a user and a password, or an htpasswd_file.',
        ),
      }),
    ],
    { error: 'must be public, login, or "basic_auth:" with a user and a password.' },
  );

export const pagesSection = (baseDir: string) =>
  z
    .array(
      section({
        id,
        public_url: publicUrl,
        brand_name: text(100).optional(),
        access: access(baseDir).default('public'),
        ...pageKeys(baseDir),
        timezone: timeZone().optional(),
        language: languageTag().optional(),
      }),
    )
    .max(MAX_PAGES, `must be at most ${MAX_PAGES} pages.`);

export type WrittenPage = z.output<ReturnType<typeof pagesSection>>[number];

/** The page's URL, without a slash at its end. A bare path is on the default page's host. */
export function urlOfPage({ public_url }: WrittenPage, server: ServerConfig): string {
  const url = new URL(public_url, siteUrl(server));
  return url.origin + basePathOf(url.href);
}

export function validatePages(
  config: AccessConfig & { page: PageConfig; pages: WrittenPage[] },
  report: (path: PropertyKey[], message: string) => void,
): void {
  const { server, pages } = config;
  // A proxy does not always pass on the scheme and the port, so they cannot tell pages apart.
  const placeOf = (url: string): string => new URL(url).hostname + basePathOf(url);
  if (pages.length === 0) return;
  const places = [siteUrl(server), ...pages.map((page) => urlOfPage(page, server))].map(placeOf);
  for (const [index, page] of pages.entries()) {
    const own: Report = (key, message) => report(['pages', index, key], message);
    const place = places[index + 1] ?? '';
    const isTaken = (outer: string, inner: string): boolean =>
      inner.startsWith(outer) && ROUTES.test(inner.slice(outer.length));
    if (pages.findIndex((other) => other.id === page.id) < index)
      own('id', 'is that of another page. Each needs its own.');
    if (places.indexOf(place) <= index)
      own('public_url', 'has the host and the path of another page. Give it a host or a path of its own.');
    else if (places.some((other) => isTaken(other, place)) || isTaken(place, places[0] ?? ''))
      own('public_url', 'overlaps with the addresses of another page on this host. Choose another path.');
    if (page.access === 'login' && !hasConsole(config))
      own('access', 'is login, but nobody can log in. Add auth.users, auth.oidc or auth.proxy.');
    validateLanguages({ ...page, language: page.language ?? config.page.language }, own);
  }
}
