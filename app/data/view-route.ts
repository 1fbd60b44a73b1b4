import type { RouteHandler } from '@/app/route-handler';
import { site } from '@/lib/status/handover';
import type { Pages } from '@/lib/status/pages';

/** A page's view as JSON, from which the open page refreshes itself. It is not part of the API. */
export function viewRoute(
  build: (pages: Pages, id: string, query: URLSearchParams) => object | null,
): RouteHandler {
  return async (request, { params }) => {
    const id = (await params)?.id ?? '';
    const view = site().pages((pages) => build(pages, id, new URL(request.url).searchParams));
    return Response.json(view, { status: view ? 200 : 404 });
  };
}
