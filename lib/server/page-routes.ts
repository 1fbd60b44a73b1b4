// The public pages, the JSON that their scripts read, and the files that they load.
import { brandFile } from '@/lib/views/branding';
import type { Pages } from '@/lib/views/pages';
import { LATENCY_RANGES } from '@/lib/views/types';
import { bannerView, dayTooltip } from '@/lib/views/worded';
import { json } from './http/content';
import type { PageView } from './http/page-renderer';
import { firstValid, isIncident, isService } from './http/parameters';
import { PUBLIC_GET, type CachedRequest, type CachedRoute } from './http/route';
import { readStaticFile } from './next/build-files';
import type { Renderer } from './renderer';

interface View<Value> extends Pick<CachedRoute, 'path' | 'exists' | 'query'> {
  build(pages: Pages, id: string, given: (name: string) => string | undefined): Value | null;
}

const month = firstValid((value, visible) => visible.hasMonth(value));

/** Each has a page in `app`. */
const PAGES: View<PageView>[] = [
  { path: '/', build: (pages) => pages.home() },
  {
    path: '/service/{id}',
    exists: isService,
    query: { range: firstValid((range) => LATENCY_RANGES.some((each) => each === range)), month },
    build: (pages, id, given) => pages.service(id, given('range'), given('month')),
  },
  { path: '/history', query: { month }, build: (pages, _, given) => pages.history(given('month')) },
  {
    path: '/incidents',
    query: { before: firstValid(isIncident) },
    build: (pages, _, given) => pages.incidents(given('before')),
  },
  { path: '/incidents/{id}', exists: isIncident, build: (pages, id) => pages.incident(id) },
  { path: '/subscribe', build: (pages) => pages.subscribe() },
  { path: '/embed', build: (pages) => ({ frame: pages.frame() }) },
];

const DATA: View<object>[] = [
  {
    path: '/days/{id}',
    exists: isService,
    build: (pages, id) =>
      pages.days(id)?.map((day) => ({ ...day, tooltip: dayTooltip(pages.reader.t, day) })) ?? null,
  },
  { path: '/banner', build: ({ reader }) => bannerView(reader) },
];

function viewOf<Value>(
  { build }: View<Value>,
  { site, params: { id = '' }, search, language }: CachedRequest,
): Value | null {
  return site.pages((pages) => build(pages, id, (name) => search.get(name) ?? undefined), language);
}

/** These are not part of the API, and may change with any release. */
function dataRoute(view: View<object>): CachedRoute {
  const { path, build, ...address } = view;
  return {
    ...PUBLIC_GET,
    ...address,
    path: `/data${path}`,
    language: 'negotiated',
    handle(request) {
      const data = viewOf(view, request);
      return json(data ? 200 : 404, data);
    },
  };
}

function pageRoute(view: View<PageView>, renderer: Renderer): CachedRoute {
  const { build, ...address } = view;
  return {
    ...PUBLIC_GET,
    ...address,
    language: 'negotiated',
    handle: (request) => renderer.renderWithNext(request.url, viewOf(view, request), request.language),
  };
}

const brandRoute: CachedRoute = {
  ...PUBLIC_GET,
  path: '/brand/{id}',
  exists: (name) => ['logo', 'favicon', 'style.css'].includes(name),
  handle({ site, params: { id = '' } }) {
    const file = brandFile(site.config, id);
    return {
      status: file ? 200 : 404,
      type: file?.type ?? 'text/plain',
      body: Buffer.from(file?.bytes ?? []),
    };
  },
};

export function pageRoutes(renderer: Renderer): CachedRoute[] {
  return [
    ...PAGES.map((page) => pageRoute(page, renderer)),
    ...DATA.map(dataRoute),
    brandRoute,
    ...[...renderer.app.staticFiles].map(([path, file]): CachedRoute => ({
      ...PUBLIC_GET,
      path,
      immutable: true,
      handle: () => readStaticFile(file),
    })),
  ];
}
