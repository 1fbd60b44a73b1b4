import type { RouteHandler } from '@/app/route-handler';
import type { Api } from '@/lib/status/api';
import { ADMIN_HEADER, site } from '@/lib/status/handover';

export function readRoute(build: (api: Api, id: string) => object): RouteHandler {
  return async (request, { params }) => {
    const id = (await params)?.id ?? '';
    const audience = request.headers.has(ADMIN_HEADER) ? 'admin' : 'public';
    const { status, body } = site().api(audience, new URL(request.url).searchParams, (api) => build(api, id));
    return Response.json(body, { status });
  };
}
