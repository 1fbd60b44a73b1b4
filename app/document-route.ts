import type { DocumentName } from '@/lib/status/documents';
import { site } from '@/lib/status/handover';
import type { RouteHandler } from './route-handler';

export function documentRoute(name: DocumentName): RouteHandler {
  return async (request, { params }) => {
    const id = (await params)?.id ?? '';
    const { status, type, text } = await site().document(name, id, new URL(request.url).searchParams);
    return new Response(text, { status, headers: { 'content-type': type } });
  };
}
