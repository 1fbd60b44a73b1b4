// openapi.json, generated from the route table.
import * as z from 'zod';
import { isRole } from '@/lib/base/core/roles';
import type { Config } from '@/lib/data/config/config';
import { basePathOf } from '@/lib/data/config/sections/server';
import { json } from '@/lib/routes/http/content';
import { MAX_BODY_BYTES } from '@/lib/routes/http/limits';
import { parameterNames } from '@/lib/routes/http/path-template';
import { READ_METHODS, type NamedSchema, type Route } from '@/lib/routes/http/route';
import { ERROR } from './define';

type DocumentedRoute = Route & Required<Pick<Route, 'openapi'>>;

const LANGUAGE_PARAMETER = {
  name: 'lang',
  in: 'query',
  schema: { type: 'string', description: "One of the page's languages, for automatic text." },
};

function schemaOf(schema: z.ZodType, io: 'input' | 'output'): object {
  const { $schema, ...described } = z.toJSONSchema(schema, {
    io,
    override({ jsonSchema }) {
      // A client must expect fields that a later release adds.
      if (io === 'output' && jsonSchema.additionalProperties === false)
        delete jsonSchema.additionalProperties;
      if (jsonSchema.format) delete jsonSchema.pattern;
    },
  });
  return described;
}

function referenceTo({ name, contentType = 'application/json' }: NamedSchema, description: string): object {
  return { description, content: { [contentType]: { schema: { $ref: `#/components/schemas/${name}` } } } };
}

function operationOf(method: string, route: DocumentedRoute): object {
  const { path, access, query = {}, maxBodyBytes = MAX_BODY_BYTES, openapi } = route;
  const inPath = parameterNames(path).map((name) => ({
    name,
    in: 'path',
    required: true,
    schema: { type: 'string' },
  }));
  const inQuery = Object.entries(query).map(([name, { schema }]) => ({
    name,
    in: 'query',
    schema: schemaOf(schema, 'input'),
  }));
  const responses = Object.entries(openapi.responses).map(([status, body]) => [
    status,
    body ? referenceTo(body, body.name) : { description: 'Done.' },
  ]);
  return {
    operationId:
      method + path.replace('/api/v1', '').replace(/\W+(\w?)/g, (_, letter: string) => letter.toUpperCase()),
    summary: openapi.summary,
    parameters: [...inPath, ...inQuery, ...(route.cached && route.language ? [LANGUAGE_PARAMETER] : [])],
    ...(openapi.body && {
      requestBody: {
        required: !openapi.body.schema.safeParse(undefined).success,
        ...referenceTo(openapi.body, `${maxBodyBytes / 1024} KB at most.`),
      },
    }),
    responses: { ...Object.fromEntries(responses), default: referenceTo(ERROR, 'An error.') },
    security: isRole(access) ? [{ token: [access] }] : [{}, { token: [] }],
  };
}

function documentOf({ server }: Config, routes: DocumentedRoute[]): object {
  const paths: Record<string, object> = {};
  const schemas: Record<string, object> = { [ERROR.name]: schemaOf(ERROR.schema, 'output') };
  for (const route of routes) {
    const method = route.methods[0]?.toLowerCase() ?? '';
    const { body, responses } = route.openapi;
    paths[route.path] = { ...paths[route.path], [method]: operationOf(method, route) };
    if (body) schemas[body.name] = schemaOf(body.schema, 'input');
    for (const each of Object.values(responses))
      if (each) schemas[each.name] ??= schemaOf(each.schema, 'output');
  }
  return {
    openapi: '3.1.0',
    info: { title: `${server.brand_name} API`, version: '1' },
    servers: [{ url: basePathOf(server.public_url) || '/' }],
    paths,
    components: {
      schemas,
      securitySchemes: {
        token: { type: 'http', scheme: 'bearer', description: 'server.admin.token, or one of auth.tokens' },
      },
    },
  };
}

export function openApiRoute(routes: readonly Route[]): Route {
  const documented = routes.filter((route): route is DocumentedRoute => route.openapi !== undefined);
  return {
    methods: READ_METHODS,
    path: '/api/v1/openapi.json',
    access: 'visitor-or-admin',
    cached: true,
    handle: ({ site }) => json(200, documentOf(site.config, documented)),
  };
}
