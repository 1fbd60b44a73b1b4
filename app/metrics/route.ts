import { audienceOf, site } from '@/lib/status/handover';

export async function GET(request: Request): Promise<Response> {
  const { type, text } = await site().metrics(audienceOf(request));
  return new Response(text, { headers: { 'content-type': type } });
}
