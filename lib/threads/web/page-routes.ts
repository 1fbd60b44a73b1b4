// The public pages, the JSON that their scripts read, and the files that they load.
import { SUBSCRIBER_KINDS } from '@/lib/base/core/subscribers';
import { brandFile } from '@/lib/domain/views/branding';
import type { Pages } from '@/lib/domain/views/pages';
import { LATENCY_RANGES } from '@/lib/domain/views/types';
import { bannerView, dayTooltip } from '@/lib/domain/views/worded';
import { json } from '@/lib/routes/http/content';
import { firstValid, isIncident, isService } from '@/lib/routes/http/parameters';
import { PUBLIC_GET, type CachedRoute } from '@/lib/routes/http/route';
import { readStaticFile } from './next/build-files';
import type { Renderer } from './renderer';

type Address = Pick<CachedRoute, 'path' | 'exists' | 'query'>;

interface DataView extends Address {
  build(pages: Pages, id: string): object | null;
}

const month = firstValid((value, visible) => visible.hasMonth(value));

/** The public pages of `app`. A page gets only the query parameters that are declared here, since they are part of its key in the cache. */
const PAGES: Address[] = [
  { path: '/' },
  {
    path: '/service/{id}',
    exists: isService,
    query: { range: firstValid((range) => LATENCY_RANGES.some((each) => each === range)), month },
  },
  { path: '/history', query: { month } },
  { path: '/incidents', query: { before: firstValid(isIncident) } },
  { path: '/incidents/{id}', exists: isIncident },
  {
    path: '/subscribe',
    query: {
      kind: firstValid((kind) => SUBSCRIBER_KINDS.some((each) => each === kind)),
      incident: firstValid(isIncident),
    },
  },
  { path: '/embed' },
];

const DATA: DataView[] = [
  {
    path: '/days/{id}',
    exists: isService,
    build: (pages, id) =>
      pages.days(id)?.map((day) => ({ ...day, tooltip: dayTooltip(pages.reader.t, day) })) ?? null,
  },
  { path: '/banner', build: ({ reader }) => bannerView(reader) },
];

/** The `/data` routes are not part of the API, and may change with any release. */
function dataRoute({ path, build, ...address }: DataView): CachedRoute {
  return {
    ...PUBLIC_GET,
    ...address,
    path: `/data${path}`,
    language: 'negotiated',
    handle({ site, params: { id = '' }, language }) {
      const data = site.pages((pages) => build(pages, id), language);
      return json(data ? 200 : 404, data);
    },
  };
}

function pageRoute(address: Address, renderer: Renderer): CachedRoute {
  return {
    ...PUBLIC_GET,
    ...address,
    language: 'negotiated',
    handle: ({ url, language }) => renderer.render({ url, language }),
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
