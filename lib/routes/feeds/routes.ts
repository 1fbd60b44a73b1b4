// Feeds, badges and the routes of Atlassian Statuspage. They are the same for everyone.
import { notFound } from '@/lib/base/core/errors';
import type { StatusReader } from '@/lib/domain/views/reader';
import { MAX_DAYS } from '@/lib/domain/views/types';
import { json } from '@/lib/routes/http/content';
import { parseQuery, wholeNumber, isService } from '@/lib/routes/http/parameters';
import { noContent } from '@/lib/routes/http/responses';
import { PUBLIC_GET, type CachedRequest, type CachedRoute, type Route } from '@/lib/routes/http/route';
import { statusBadge, uptimeBadge } from './badges';
import { incidentFeed, maintenanceCalendar, type Deferred } from './feeds';
import { StatuspageV2, V2_FILES } from '@/lib/domain/views/statuspage-v2';

/** Lets a widget on another site read the Statuspage v2 routes. With `*`, a browser allows no credentials. */
const CORS = { 'Access-Control-Allow-Origin': '*' };
const UPTIME_QUERY = { days: wholeNumber({ max: MAX_DAYS, fallback: 30 }) };

function documentRoute(
  address: Pick<CachedRoute, 'path' | 'exists' | 'query'>,
  read: (reader: StatusReader, id: string, request: CachedRequest) => Deferred,
): CachedRoute {
  return {
    ...PUBLIC_GET,
    ...address,
    language: 'query',
    async handle(request) {
      const { site, language, params } = request;
      const { type, text } = await site.read(
        'public',
        (reader) => read(reader, params.id ?? '', request),
        language?.language,
      )();
      return { status: 200, type, body: Buffer.from(text) };
    },
  };
}

const statuspageV2Route: CachedRoute = {
  ...PUBLIC_GET,
  path: '/api/v2/{id}',
  exists: (name) => V2_FILES.some((each) => each === name),
  headers: CORS,
  language: 'query',
  handle({ site, language, params }) {
    const file = V2_FILES.find((each) => each === params.id);
    if (!file) throw notFound('such file');
    return json(
      200,
      site.read('public', (reader) => new StatuspageV2(reader).file(file), language?.language),
    );
  },
};

export const feedRoutes: Route[] = [
  documentRoute({ path: '/feed.atom' }, (reader) => incidentFeed(reader, 'atom')),
  // Atlassian Statuspage's feed paths, for readers who subscribed there.
  documentRoute({ path: '/history.atom' }, (reader) => incidentFeed(reader, 'atom')),
  documentRoute({ path: '/history.rss' }, (reader) => incidentFeed(reader, 'rss')),
  documentRoute({ path: '/maintenance.ics' }, maintenanceCalendar),
  documentRoute({ path: '/badge/status.svg' }, statusBadge),
  documentRoute({ path: '/badge/{id}/status.svg', exists: isService }, statusBadge),
  documentRoute(
    { path: '/badge/{id}/uptime.svg', exists: isService, query: UPTIME_QUERY },
    (reader, id, { search, isForMirror = false }) =>
      uptimeBadge(reader, id, parseQuery(UPTIME_QUERY, search).days, isForMirror),
  ),
  statuspageV2Route,
  {
    methods: ['OPTIONS'],
    path: '/api/v2/{id}',
    access: 'visitor',
    cached: false,
    handle: () => noContent({ ...CORS, 'Access-Control-Allow-Headers': '*' }),
  },
];
