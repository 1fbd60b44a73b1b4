import { site } from '@/lib/status/handover';

export async function GET(_: Request, { params }: { params: Promise<{ file: string }> }): Promise<Response> {
  const file = site().brandFile((await params).file);
  return new Response(file?.bytes, {
    status: file ? 200 : 404,
    headers: { 'content-type': file?.type ?? 'text/plain' },
  });
}
