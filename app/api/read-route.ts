import type { RouteHandler } from '@/app/route-handler';
import type { Api } from '@/lib/status/api';
import { audienceOf, site } from '@/lib/status/handover';

export function readRoute<Body extends object>(
  build: (api: Api, id: string) => Body,
  statusOf?: (body: Body) => number,
): RouteHandler {
  return async (request, { params }) => {
    const id = (await params)?.id ?? '';
    const { status, body } = site().api(
      audienceOf(request),
      new URL(request.url).searchParams,
      (api) => build(api, id),
      statusOf,
    );
    return Response.json(body, { status });
  };
}
