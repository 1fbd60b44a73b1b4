// Answers that need no render, and so still work when the app does not.
import type { OutgoingHttpHeaders } from 'node:http';
import type { ApiError } from '@/lib/base/core/errors';
import { escapeHtml } from '@/lib/base/core/text';
import type { Translator } from '@/lib/base/i18n/translator';
import { json, type Content } from './content';
import { FILE_POLICY, securityHeaders, type PagePolicy } from './security-headers';
import type { Snapshot } from './snapshot';

const ERROR_STYLE =
  ':root{color-scheme:light dark;font:16px/1.5 system-ui,sans-serif}' +
  'main{max-width:30rem;margin:22vh auto 0;padding:0 1rem;text-align:center}h1{font-size:1.4rem;margin:0}' +
  'button{font:inherit;font-weight:600;padding:.65rem 1.2rem;border:0;border-radius:.5rem;background:CanvasText;color:Canvas}';

/** The codes and messages of JSON errors. An HTML error page takes its text from the catalogue. */
const ERRORS = {
  401: ['unauthorized', 'This needs valid credentials.'],
  404: ['not_found', 'There is nothing at this address.'],
  405: ['method_not_allowed', 'This method is not allowed at this address.'],
  414: ['uri_too_long', 'An address may have 4,096 characters at most.'],
  429: ['too_many_attempts', 'Too many wrong credentials. Try again in a few minutes.'],
  500: [
    'internal_error',
    'The fault is in this status page, and says nothing about the services. Try again in a moment.',
  ],
  503: ['overloaded', 'Too many requests are waiting. Try again in a moment.'],
} as const;

/** `json` for a JSON error, or the translator to write an HTML error page with. */
export type ErrorFormat = 'json' | Translator;

/** `more` is HTML. */
export function simplePage(
  t: Translator,
  status: number,
  title: string,
  message: string,
  more = '',
): Content {
  const heading = escapeHtml(title);
  const html = `<!doctype html><html lang="${t.language}" dir="${t.direction}"><meta charset="utf-8"><meta name="viewport" content="width=device-width,initial-scale=1"><title>${heading}</title><link rel="icon" href="data:,"><style>${ERROR_STYLE}</style><main><h1>${heading}</h1><p>${escapeHtml(message)}</p>${more}</main></html>`;
  return { status, type: 'text/html; charset=utf-8', body: Buffer.from(html) };
}

export function errorContent(status: keyof typeof ERRORS, format: ErrorFormat): Content {
  const [code, message] = ERRORS[status];
  return format === 'json'
    ? json(status, { error: { code, message } })
    : simplePage(format, status, format(`error.${status}`), format(`error.${status}.text`));
}

export function apiError(error: ApiError, format: ErrorFormat): Content {
  return format === 'json'
    ? json(error.httpStatus, error.body())
    : simplePage(format, error.httpStatus, format('error.failed'), error.message);
}

/** A response for a single request, without compression or an ETag. */
export function uncached(
  { status, type, body }: Content,
  more: OutgoingHttpHeaders = {},
  policy?: PagePolicy,
): Snapshot {
  const contentHeaders = { 'Content-Type': type, 'Content-Length': body.length, 'Cache-Control': 'no-store' };
  const headers = { ...securityHeaders(type, body, policy), ...contentHeaders, ...more };
  return { status, variants: { identity: { headers, body } }, bytes: body.length };
}

export function wantsJson(path: string): boolean {
  return /^\/(api|data|inbound)\b/.test(path);
}

export function redirect(location: string, more: OutgoingHttpHeaders, status = 303): Snapshot {
  return uncached({ status, type: 'text/plain', body: Buffer.alloc(0) }, { Location: location, ...more });
}

export function noContent(headers: OutgoingHttpHeaders = {}): Snapshot {
  return { status: 204, variants: { identity: { headers, body: Buffer.alloc(0) } }, bytes: 0 };
}

/** A standalone file, such as a report. It may have inline styles, but cannot run scripts or load anything. */
export function fileResponse(content: Content, name: string): Snapshot {
  const disposition = content.type.startsWith('text/html') ? 'inline' : 'attachment';
  return uncached(content, {
    'Content-Security-Policy': `${FILE_POLICY}; frame-ancestors 'none'`,
    'X-Frame-Options': 'DENY',
    'Content-Disposition': `${disposition}; filename="${name}"`,
  });
}
