import { site } from '@/lib/status/handover';

export async function GET(): Promise<Response> {
  return Response.json(await site().openApi());
}
