// Builds the routes of /api/v1. A handler gets parsed parameters, and its answer is typed by its schema.
import * as z from 'zod';
import { parseBody } from '@/lib/domain/admin/requests';
import type { StatusReader } from '@/lib/domain/views/reader';
import { readJson } from '@/lib/routes/http/body';
import { json } from '@/lib/routes/http/content';
import { MAX_BODY_BYTES } from '@/lib/routes/http/limits';
import { parseQuery, type Parameters, type ValuesOf } from '@/lib/routes/http/parameters';
import { noContent, uncached } from '@/lib/routes/http/responses';
import {
  READ_METHODS,
  type CachedRoute,
  type NamedSchema,
  type PathParams,
  type UncachedRequest,
  type UncachedRoute,
} from '@/lib/routes/http/route';

export function named<Schema extends z.ZodType>(name: string, schema: Schema): NamedSchema<Schema> {
  return { name, schema };
}

export type BodyOf<Named extends NamedSchema> = z.output<Named['schema']>;

export const ERROR = named('Error', z.object({ error: z.object({ code: z.string(), message: z.string() }) }));

/** Marks a schema field as sent only with credentials. The field's value must go through `ifAdmin`. */
export function adminOnly<Schema extends z.ZodType>(schema: Schema): z.ZodOptional<Schema> {
  return schema.optional().describe('Only with credentials.');
}

export function ifAdmin<Fields extends object>(reader: StatusReader, fields: Fields): Partial<Fields> {
  return reader.audience === 'admin' ? fields : {};
}

interface ReadRoute<Query extends Parameters, Response extends z.ZodType> {
  path: string;
  summary: string;
  exists?: CachedRoute['exists'];
  language?: CachedRoute['language'];
  bypassesCdn?: true;
  query?: Query;
  response: NamedSchema<Response>;
  /** When to send the same body as a 503. */
  isUnavailable?(body: z.output<Response>): boolean;
  /** `reader` has only what the client may see. `id` is the path's `{id}`. */
  handle(request: { reader: StatusReader; id: string; query: ValuesOf<Query> }): z.output<Response>;
}

/** A cached GET. */
export function readRoute<Query extends Parameters, Response extends z.ZodType<object>>(
  route: ReadRoute<Query, Response>,
): CachedRoute {
  const { path, summary, exists, response, isUnavailable } = route;
  return {
    methods: READ_METHODS,
    path,
    access: 'visitor-or-admin',
    cached: true,
    exists,
    language: route.language,
    bypassesCdn: route.bypassesCdn,
    query: route.query ?? {},
    openapi: { summary, responses: isUnavailable ? { 200: response, 503: response } : { 200: response } },
    handle({ site, audience, language, params: { id = '' }, search }) {
      const query = parseQuery(route.query, search);
      const body = site.read(audience, (reader) => route.handle({ reader, id, query }), language?.language);
      return json(isUnavailable?.(body) ? 503 : 200, body);
    },
  };
}

interface WriteRequest<Query extends Parameters, Body> extends Pick<
  UncachedRequest,
  'adminService' | 'actor'
> {
  id: string;
  params: PathParams;
  query: ValuesOf<Query>;
  body: Body;
}

interface WriteRoute<Query extends Parameters, Body extends z.ZodType> {
  method: 'GET' | 'POST' | 'PATCH' | 'DELETE';
  /** Set this to let editors use the route. By default it needs an admin. */
  role?: 'editor';
  path: string;
  summary: string;
  query?: Query;
  body?: NamedSchema<Body>;
  /** A higher limit than the usual, for a body with an image. */
  maxBodyBytes?: number;
  responses: Record<number, NamedSchema | null>;
  /** Makes the change. It returns the status, and a function that reads the response's body afterwards. */
  handle(
    request: WriteRequest<Query, z.output<Body>>,
  ): Promise<[status: number, read?: (reader: StatusReader) => object]>;
}

/** A route that needs a role and is never cached: one that changes data, or reads what no visitor may see any of. */
export function writeRoute<Query extends Parameters, Body extends z.ZodType = z.ZodUndefined>(
  route: WriteRoute<Query, Body>,
): UncachedRoute {
  const { method, path, summary, responses, maxBodyBytes = MAX_BODY_BYTES } = route;
  return {
    methods: method === 'GET' ? READ_METHODS : [method],
    path,
    access: route.role ?? 'admin',
    cached: false,
    maxBodyBytes,
    query: route.query ?? {},
    openapi: { summary, body: route.body, responses },
    async handle({ adminService, actor, request, params, search }) {
      const body = route.body && parseBody(route.body.schema, await readJson(request, maxBodyBytes));
      const [status, read] = await route.handle({
        adminService,
        actor,
        id: params.id ?? '',
        params,
        query: parseQuery(route.query, search),
        body: body as z.output<Body>,
      });
      return read ? uncached(json(status, adminService.site.read('admin', read))) : noContent();
    },
  };
}
