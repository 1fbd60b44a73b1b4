import { ApiError } from '@/lib/base/core/errors';
import type { FormValues } from '@/lib/domain/views/console-types';
import type { ForwardedRequest, FrontCalls } from './protocol';

export interface WebRequest extends ForwardedRequest {
  /**
   * Reads at most `maxBytes`, whatever Content-Length says. The body is not read from the socket until this is called.
   */
  readBody(maxBytes: number): Promise<Buffer<ArrayBuffer>>;
}

export function tooLarge(maxBytes: number): ApiError {
  return new ApiError(413, 'body_too_large', `A body may have ${maxBytes / 1024} KB at most.`);
}

export function withBodyFrom(front: Pick<FrontCalls, 'readBody'>, request: ForwardedRequest): WebRequest {
  return {
    ...request,
    async readBody(maxBytes) {
      const body = await front.readBody(request.id, maxBytes);
      if (body === 'too-large') throw tooLarge(maxBytes);
      if (body === 'cut-off') throw new ApiError(400, 'invalid_body', 'The request was cut off.');
      return Buffer.from(body);
    },
  };
}

/** Parses the body as JSON whatever its Content-Type, since curl sends a form's type by default. */
export async function readJson(request: WebRequest, maxBytes: number): Promise<unknown> {
  const bytes = await request.readBody(maxBytes);
  if (bytes.length === 0) return undefined;
  try {
    return JSON.parse(new TextDecoder('utf-8', { fatal: true }).decode(bytes));
  } catch {
    throw new ApiError(400, 'invalid_json', 'The body must be JSON, in UTF-8.');
  }
}

export function formValuesOf(fields: Iterable<[string, unknown]>): FormValues {
  const formValues = new Map<string, string[]>();
  for (const [name, value] of fields) {
    if (!formValues.has(name)) formValues.set(name, []);
    if (typeof value === 'string') formValues.get(name)?.push(value);
  }
  return Object.fromEntries(formValues);
}

/** The field whose value may be an uploaded file, which is then given in base64. */
export const FILE_FIELD = 'file';

/** URL-encoded or multipart. Anything else is an empty form. */
export async function readForm(request: WebRequest, maxBytes: number): Promise<FormValues> {
  const headers = { 'content-type': request.headers['content-type'] ?? '' };
  const form = await new Response(await request.readBody(maxBytes), { headers })
    .formData()
    .catch(() => new FormData());
  const file = form.get(FILE_FIELD);
  if (file instanceof Blob) form.set(FILE_FIELD, Buffer.from(await file.arrayBuffer()).toString('base64'));
  return formValuesOf(form);
}
