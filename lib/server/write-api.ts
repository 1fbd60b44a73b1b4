import type { IncomingMessage } from 'node:http';
import type { Actor, Desk } from '@/lib/admin/desk';
import { WRITE_ROUTES, type WriteRoute } from '@/lib/admin/write-routes';
import { Api } from '@/lib/status/api';
import { readJson } from './body';
import { MOST_BODY_BYTES } from './limits';
import { json, noContent, plain } from './plain-answers';
import { idsIn } from './routes';
import type { Snapshot } from './snapshot';

export interface Write {
  route: WriteRoute;
  ids: string[];
}

export function writeAt(method: string | undefined, path: string): Write | undefined {
  for (const route of WRITE_ROUTES) {
    const ids = route.method === method ? idsIn(route.path, path) : undefined;
    if (ids) return { route, ids };
  }
  return undefined;
}

export async function answerWrite(
  desk: Desk,
  actor: Actor,
  { route, ids }: Write,
  request: IncomingMessage,
  query: URLSearchParams,
): Promise<Snapshot> {
  const body = route.body && (await readJson(request, MOST_BODY_BYTES));
  const [status, describe] = await route.run({ desk, actor, ids, query, body });
  return describe
    ? plain(
        json(
          status,
          desk.site.read('admin', (reading) => describe(new Api(reading, new URLSearchParams()))),
        ),
      )
    : noContent();
}
