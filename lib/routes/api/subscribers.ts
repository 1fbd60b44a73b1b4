import * as z from 'zod';
import { paged } from '@/lib/base/core/lists';
import { DEFAULT_PAGE } from '@/lib/base/core/pages';
import { SUBSCRIBER_KINDS, SUSPENSIONS } from '@/lib/base/core/subscribers';
import { findPage, pageWith, type StatusPage } from '@/lib/data/config/pages';
import { REQUESTS } from '@/lib/domain/admin/requests';
import type { Change } from '@/lib/domain/admin/service';
import { describeSubscriber, type DescribedSubscriber } from '@/lib/domain/subscribers/describe';
import {
  addSubscriber,
  editSubscriber,
  removeSubscriber,
  scrubNow,
  subscriberWith,
} from '@/lib/domain/subscribers/list';
import { MAX_LIST_BYTES } from '@/lib/domain/subscribers/spreadsheet';
import type { StatusReader } from '@/lib/domain/views/reader';
import { json } from '@/lib/routes/http/content';
import { exportResponse, importSubscribers, previewImport } from '@/lib/routes/http/jobs';
import { cursor, flag, freeText, parseQuery, wholeNumber } from '@/lib/routes/http/parameters';
import { uncached } from '@/lib/routes/http/responses';
import { READ_METHODS, type UncachedRequest, type UncachedRoute } from '@/lib/routes/http/route';
import { named, writeRoute, type BodyOf } from './define';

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
    dry_run: z.boolean(),
    added: z.int(),
    restored: z.int().describe('Of those who are added, the ones that an admin had removed.'),
    updated: z.int().describe("Subscribed already, and given the list's choice."),
    known: z.int().describe('Subscribed already, and left as they are.'),
    left: z.int().describe('Not added, since they have unsubscribed.'),
    faulty: z.int().describe('Rows with a problem.'),
    problems: ROW_NOTES.describe('The first hundred of those.'),
    left_out: ROW_NOTES.describe('The first hundred of those who have unsubscribed.'),
    ignored_columns: z.array(z.string()),
  }),
);

const QUERY = { page: freeText('The id of a page. By default the one at this address.') };

const IMPORT_QUERY = {
  ...QUERY,
  dry_run: flag('Only says what the import would do.'),
  update: flag("Gives those who are subscribed already the list's services and language."),
};

const SUBSCRIBER = named(
  'Subscriber',
  z.object({
    id: z.int(),
    email: z.string(),
    kind: z.enum(SUBSCRIBER_KINDS),
    url: z.string().nullable(),
    secret: z.string().nullable().describe("The key with which a webhook's messages are signed."),
    page: z.string(),
    services: z.array(z.string()).nullable().describe('Ids. Null for all.'),
    incidents: z.array(z.int()).describe('The single incidents that they follow.'),
    language: z.string().nullable(),
    confirmed_at: z.iso.datetime().nullable(),
    suspended: z.enum(SUSPENSIONS).nullable().describe('Why they get nothing, if that is so.'),
  }),
);

function readSubscriber(id: string | number): (reader: StatusReader) => DescribedSubscriber {
  return ({ store, wholeConfig, now }) => {
    const row = subscriberWith(store, `${id}`);
    return describeSubscriber(store, row, findPage(wholeConfig, row.page), now);
  };
}

function requestedPage({ site, adminService, search }: UncachedRequest): StatusPage {
  return pageWith(adminService.site.config, search.get('page') || site.page.id);
}

export const subscriberRoutes: UncachedRoute[] = [
  writeRoute({
    method: 'GET',
    path: '/api/v1/subscribers',
    summary: 'Subscribers, newest first',
    query: {
      q: freeText('Part of an address.'),
      page: freeText('The id of a page. By default all pages.'),
      limit: wholeNumber({ max: 1000, fallback: 100 }),
      before: cursor(() => true),
    },
    responses: {
      200: named(
        'Subscribers',
        z.object({ subscribers: z.array(SUBSCRIBER.schema), next_before: z.int().nullable() }),
      ),
    },
    handle: async ({ query: { q, page, limit, before } }) => [
      200,
      (reader) => {
        const found = reader.store.subscribers.list(q[0]?.trim() ?? '', limit + 1, before, page[0]);
        const [rows, next_before] = paged(found, limit, ({ id }) => id);
        return { subscribers: rows.map(({ id }) => readSubscriber(id)(reader)), next_before };
      },
    ],
  }),
  writeRoute({
    method: 'GET',
    path: '/api/v1/subscribers/{id}',
    summary: 'One subscriber',
    responses: { 200: SUBSCRIBER },
    handle: async ({ id }) => [200, readSubscriber(id)],
  }),
  writeRoute({
    method: 'POST',
    path: '/api/v1/subscribers',
    summary: 'Add someone who has agreed to get updates, without mailing them',
    body: named('NewSubscriber', REQUESTS.NewSubscriber),
    responses: { 201: SUBSCRIBER },
    async handle({ adminService, actor, body }) {
      const id = await adminService.change(
        actor,
        (change) => addSubscriber(change, pageWith(change.config, body.page ?? DEFAULT_PAGE), body),
        'admin',
      );
      return [201, readSubscriber(id)];
    },
  }),
  writeRoute({
    method: 'PATCH',
    path: '/api/v1/subscribers/{id}',
    summary: "Correct a subscriber's address, services or language",
    body: named('SubscriberChange', REQUESTS.SubscriberChange),
    responses: { 200: SUBSCRIBER },
    async handle({ adminService, actor, id, body }) {
      const edit = (change: Change): void => {
        const row = subscriberWith(change.store, id);
        editSubscriber(change, row, findPage(change.config, row.page), body);
      };
      await adminService.change(actor, edit, 'admin');
      await scrubNow(adminService.store);
      return [200, readSubscriber(id)];
    },
  }),
  writeRoute({
    method: 'DELETE',
    path: '/api/v1/subscribers/{id}',
    summary: 'Erase a subscriber, with the messages that wait for them',
    query: { at_request: flag('Its owner asked for it, so only they can subscribe the address again.') },
    responses: { 204: null },
    async handle({ adminService, actor, id, query }) {
      await adminService.change(actor, (change) => removeSubscriber(change, id, query.at_request), 'admin');
      await scrubNow(adminService.store);
      return [204];
    },
  }),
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
    query: IMPORT_QUERY,
    maxBodyBytes: MAX_LIST_BYTES,
    openapi: { summary: 'Add subscribers, without mailing them', body: LIST, responses: { 200: IMPORTED } },
    async handle(routeRequest) {
      const { adminService, actor, request, search } = routeRequest;
      const { dry_run, update } = parseQuery(IMPORT_QUERY, search);
      const list = {
        bytes: await request.readBody(MAX_LIST_BYTES),
        pageId: requestedPage(routeRequest).id,
        isUpdate: update,
      };
      const result = await (dry_run ? previewImport : importSubscribers)(adminService, actor, list);
      return uncached(json(200, { dry_run, ...result } satisfies BodyOf<typeof IMPORTED>));
    },
  },
];
