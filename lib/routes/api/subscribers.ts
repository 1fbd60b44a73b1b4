import * as z from 'zod';
import { pageWith, type StatusPage } from '@/lib/data/config/pages';
import { MAX_LIST_BYTES } from '@/lib/domain/subscribers/spreadsheet';
import { json } from '@/lib/routes/http/content';
import { exportResponse, importSubscribers } from '@/lib/routes/http/jobs';
import { freeText } from '@/lib/routes/http/parameters';
import { uncached } from '@/lib/routes/http/responses';
import { READ_METHODS, type UncachedRequest, type UncachedRoute } from '@/lib/routes/http/route';
import { named, type BodyOf } from './define';

const LIST = {
  ...named('SubscriberList', z.string().describe('CSV with the columns email and services.')),
  contentType: 'text/csv',
};

const ROW_NOTES = z.array(
  z.object({ line: z.int().describe('As a spreadsheet numbers its rows.'), message: z.string() }),
);

const IMPORTED = named(
  'Imported',
  z.object({
    added: z.int(),
    known: z.int().describe('Subscribed already.'),
    left: z.int().describe('Not added, since they have unsubscribed.'),
    faulty: z.int().describe('Rows with a problem.'),
    problems: ROW_NOTES.describe('The first hundred of those.'),
    left_out: ROW_NOTES.describe('The first hundred of those who have unsubscribed.'),
    ignored_columns: z.array(z.string()),
  }),
);

const QUERY = { page: freeText('The id of a page. By default the one at this address.') };

function requestedPage({ site, adminService, search }: UncachedRequest): StatusPage {
  return pageWith(adminService.site.config, search.get('page') || site.page.id);
}

export const subscriberRoutes: UncachedRoute[] = [
  {
    methods: READ_METHODS,
    path: '/api/v1/subscribers/export',
    access: 'admin',
    cached: false,
    query: QUERY,
    openapi: { summary: 'The confirmed subscribers', responses: { 200: LIST } },
    handle: (routeRequest) => exportResponse(routeRequest.adminService, requestedPage(routeRequest).id),
  },
  {
    methods: ['POST'],
    path: '/api/v1/subscribers/import',
    access: 'admin',
    cached: false,
    query: QUERY,
    maxBodyBytes: MAX_LIST_BYTES,
    openapi: { summary: 'Add subscribers, without mailing them', body: LIST, responses: { 200: IMPORTED } },
    async handle(routeRequest) {
      const { adminService, actor, request } = routeRequest;
      const bytes = await request.readBody(MAX_LIST_BYTES);
      const result: BodyOf<typeof IMPORTED> = await importSubscribers(adminService, actor, {
        bytes,
        pageId: requestedPage(routeRequest).id,
      });
      return uncached(json(200, result));
    },
  },
];
