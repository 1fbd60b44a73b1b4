import { once } from 'node:events';
import http from 'node:http';
import https from 'node:https';
import { text } from 'node:stream/consumers';
import { SECOND_MS } from '@/lib/base/core/duration';
import { OperatorError } from '@/lib/base/core/errors';
import { maskUrl } from '@/lib/base/core/secrets';
import { oneLine } from '@/lib/base/core/text';
import { loadConfig } from '@/lib/data/config/load';
import { localOrigin } from '@/lib/data/config/sections/server';
import { explain } from '@/lib/io/net/failure';
import { contextFor } from '@/lib/io/net/tls/context';
import type { BodyOf, ERROR } from '@/lib/routes/api/define';
import { printJson, type CommonOptions } from './options';

const TIMEOUT_MS = 40 * SECOND_MS;

export interface ClientOptions extends CommonOptions {
  url?: string;
  json?: boolean;
}

/** The API's address, and the credentials for it. The config's credentials are never sent to another address. */
function destinationOf({ url, config }: ClientOptions): { root: string; authorization: string | undefined } {
  const envToken = process.env.STATUSPAGE_TOKEN?.trim();
  if (url !== undefined) {
    if (!/^https?:\/\//i.test(url) || !URL.canParse(url))
      throw new OperatorError('--url must start with http:// or https://.', 2);
    return { root: url.replace(/\/+$/, ''), authorization: envToken && `Bearer ${envToken}` };
  }
  const { listen, admin } = loadConfig(config, { only: ['server'] }).server;
  const token = admin.token || envToken;
  const login = admin.user
    ? `Basic ${Buffer.from(`${admin.user}:${admin.password}`).toString('base64')}`
    : undefined;
  return { root: localOrigin(listen), authorization: token ? `Bearer ${token}` : login };
}

async function sendRequest(
  url: string,
  method: string,
  authorization: string | undefined,
  body: object | undefined,
): Promise<[http.IncomingMessage, string]> {
  const headers = {
    ...(authorization && { authorization: Buffer.from(authorization).toString('latin1') }),
    ...(body && { 'content-type': Buffer.isBuffer(body) ? 'text/csv' : 'application/json' }),
  };
  const request = (/^https/i.test(url) ? https : http).request(url, {
    method,
    headers,
    agent: false,
    ...(/^https/i.test(url) && { secureContext: contextFor({}).secureContext }),
    signal: AbortSignal.timeout(TIMEOUT_MS),
  });
  const bytes = Buffer.isBuffer(body) ? body : body && Buffer.from(JSON.stringify(body));
  const [response] = (await once(request.end(bytes), 'response')) as [http.IncomingMessage];
  return [response, await text(response)];
}

/** Calls the API of the running service. `path` is relative to /api/v1. `body` is sent as JSON, or as CSV if it is a buffer. */
export async function callApi<Body extends object>(
  options: ClientOptions,
  method: string,
  path: string,
  body?: object,
  isRedirected = false,
): Promise<Body> {
  const { root, authorization } = destinationOf(options);
  const where = maskUrl(root);
  const [{ statusCode = 0, headers }, responseText] = await sendRequest(
    `${root}/api/v1${path}`,
    method,
    authorization,
    body,
  ).catch((error: unknown) => {
    throw new OperatorError(`Cannot reach ${where}. Is the service running? ${explain(error).message}`);
  });
  if (statusCode === 401) {
    const fix = options.url
      ? 'Put its server.admin.token into $STATUSPAGE_TOKEN.'
      : 'Set server.admin.token in its config.';
    throw new OperatorError(
      `${where} ${authorization ? 'refused the credentials' : 'needs a token'}. ${fix}`,
    );
  }
  // Follow the same-host redirect for a renamed target or a merged incident. Follow no other redirect, since the token
  // would be sent with it.
  const moved =
    statusCode === 301 ? /^\/(?!\/).*?api\/v1(\/.*)/.exec(headers.location ?? '')?.[1] : undefined;
  if (moved && moved !== path && !isRedirected) return callApi(options, method, moved, body, true);
  if (headers.location)
    throw new OperatorError(
      `${where} redirects to ${oneLine(maskUrl(headers.location))}. Give --url the page's final address.`,
    );
  let answer: Partial<BodyOf<typeof ERROR>> | null;
  try {
    answer = statusCode === 204 ? {} : (JSON.parse(responseText) as Partial<BodyOf<typeof ERROR>> | null);
  } catch {
    answer = null;
  }
  if (answer?.error?.message)
    throw new OperatorError(oneLine(answer.error.message), statusCode === 400 || statusCode === 404 ? 2 : 1);
  if (!answer || statusCode >= 300)
    throw new OperatorError(
      `${where} answered ${statusCode}, and not as a statuspage does. Check the address.`,
    );
  return answer as Body;
}

export function present<Body>({ json }: ClientOptions, answer: Body, inWords: (answer: Body) => void): void {
  if (json) printJson(answer);
  else inWords(answer);
}

export async function messageIn({ message }: { message?: string }): Promise<string | undefined> {
  return message === '-' ? text(process.stdin) : message;
}

/** Removes control characters, which a terminal would act on, from an operator's text. */
export function printable(text: string): string {
  return text.replace(/[^\P{Cc}\t\n]/gu, '');
}

/** Prints the warnings in the API's answer to a change. */
export function printWarnings({ warnings = [] }: { warnings?: string[] | undefined }): void {
  for (const warning of warnings) console.error(oneLine(warning));
}

/** `2026-01-31 12:00Z` */
export function shortTime(iso: string): string {
  return `${iso.slice(0, 16).replace('T', ' ')}Z`;
}
