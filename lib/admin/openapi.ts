import { z } from 'zod';
import type { Config } from '@/lib/config/config';
import { basePathOf } from '@/lib/config/sections/server';
import { STATUSES } from '@/lib/core/types';
import { MOST_DAYS, RESULTS_A_PAGE, STORIES_A_PAGE } from '@/lib/status/api-query';
import { ANSWERS, type AnswerName } from '@/lib/status/api-schemas';
import { LATENCY_RANGES } from '@/lib/status/views';
import { REQUESTS } from './requests';
import { WRITE_ROUTES, type WriteRoute } from './write-routes';

type Operation = Pick<WriteRoute, 'path' | 'summary' | 'body' | 'answers'> & {
  method: string;
  query?: z.ZodRawShape;
};

const count = ({ usual, most }: { usual: number; most: number }): z.ZodType =>
  z.int().min(1).max(most).default(usual);
const PAGED = {
  limit: count(STORIES_A_PAGE),
  before: z.int().min(1).describe('The next_before of the page before.'),
};

function read(path: string, summary: string, answer: AnswerName, query: z.ZodRawShape = {}): Operation {
  return { method: 'GET', path: `/api/v1${path}`, summary, answers: { 200: answer }, query };
}

const READ_ROUTES: Operation[] = [
  read('/status', 'The overall status, and each target', 'Status', {
    status: z.array(z.enum(STATUSES)),
    group: z.array(z.string()),
    tag: z.array(z.string()).describe('As key:value.'),
  }),
  {
    ...read('/health', 'The same in short, as 503 while the overall status is down', 'Health'),
    answers: { 200: 'Health', 503: 'Health' },
  },
  read('/targets/{id}', 'One target', 'Target'),
  read('/targets/{id}/days', "A target's days, oldest first", 'Days', {
    days: count({ usual: 90, most: MOST_DAYS }),
  }),
  read('/targets/{id}/latency', "A target's response times", 'Latency', {
    range: z.enum(LATENCY_RANGES).default('24h'),
  }),
  read('/targets/{id}/results', "A target's single results, newest first", 'Results', {
    limit: count(RESULTS_A_PAGE),
    before: z.iso.datetime({ offset: true }),
  }),
  read('/incidents', 'Incidents, newest first', 'Incidents', PAGED),
  read('/incidents/{id}', 'One incident', 'Incident'),
  read('/maintenance', 'Maintenance windows, latest start first', 'MaintenanceList', PAGED),
  read('/maintenance/{id}', 'One maintenance window', 'Maintenance'),
];

const EVENTS = {
  get: {
    operationId: 'getEvents',
    summary: 'Server-sent events: one on connecting, and one on each change',
    responses: {
      200: {
        description: 'Each event is JSON with revision, status, stale and changed.',
        content: { 'text/event-stream': { schema: { type: 'string' } } },
      },
      default: json('Error', 'Too many streams are open.'),
    },
  },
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

function json(name: string, description: string): object {
  return {
    description,
    content: { 'application/json': { schema: { $ref: `#/components/schemas/${name}` } } },
  };
}

function operationOf({ method, path, summary, body, answers, query = {} }: Operation): object {
  const inPath = [...path.matchAll(/\{(\w+)\}/g)].map(([, name]) => ({
    name,
    in: 'path',
    required: true,
    schema: { type: 'string' },
  }));
  const inQuery = Object.entries(query).map(([name, schema]) => ({
    name,
    in: 'query',
    schema: schemaOf(schema as z.ZodType, 'input'),
  }));
  const responses = Object.entries(answers).map(([status, name]) => [
    status,
    name ? json(name, name) : { description: 'Done.' },
  ]);
  return {
    operationId:
      method.toLowerCase() +
      path.slice('/api/v1'.length).replace(/\W+(\w?)/g, (_, letter: string) => letter.toUpperCase()),
    summary,
    parameters: [...inPath, ...inQuery],
    ...(body && { requestBody: { required: true, ...json(body, '64 KB at most.') } }),
    responses: { ...Object.fromEntries(responses), default: json('Error', 'An error.') },
    security: method === 'GET' ? [{}, { token: [] }] : [{ token: [] }],
  };
}

export function openApiOf({ server }: Config): object {
  const writes = WRITE_ROUTES.map(({ flags = {}, ...route }) => ({
    ...route,
    query: Object.fromEntries(
      Object.entries(flags).map(([name, does]) => [name, z.boolean().describe(does)]),
    ),
  }));
  const paths: Record<string, object> = { '/api/v1/events': EVENTS };
  for (const route of [...READ_ROUTES, ...writes])
    paths[route.path] = { ...paths[route.path], [route.method.toLowerCase()]: operationOf(route) };
  const described = (all: Record<string, z.ZodType>, io: 'input' | 'output'): object =>
    Object.fromEntries(Object.entries(all).map(([name, schema]) => [name, schemaOf(schema, io)]));
  return {
    openapi: '3.1.0',
    info: { title: `${server.brand_name} API`, version: '1' },
    servers: [{ url: basePathOf(server.public_url) || '/' }],
    paths,
    components: {
      schemas: { ...described(ANSWERS, 'output'), ...described(REQUESTS, 'input') },
      securitySchemes: { token: { type: 'http', scheme: 'bearer', description: 'server.admin.token' } },
    },
  };
}
