// Starts Next.js through `next/dist/server/next-server`, which is not a documented interface. This file and document.ts
// are all that depend on its internals. So its version is pinned, and test/integration/internals.test.ts covers both.
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import http from 'node:http';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { duplexPair } from 'node:stream';
import { buffer } from 'node:stream/consumers';
import type { NextConfig } from 'next';
import type NextNodeServer from 'next/dist/server/next-server';
import { SECOND_MS } from '@/lib/core/duration';
import { INSTALL_ROOT } from '@/lib/host/install';
import type { Content } from '@/lib/server/http/content';
import { BUILD } from './build-files';
import { withViewProps } from './view-props';

const RENDER_TIMEOUT_MS = 30 * SECOND_MS;

/** Renders the page at `url`, showing `view`. Nothing else of a visitor's request reaches Next.js. */
export type Render = (url: string, view: object) => Promise<Content>;

/**
 * Next's renderer alone. `next()` would put a second server in front of it, for files and rewrites, which we do
 * not need and which costs memory.
 */
export async function startRenderer(): Promise<Render> {
  Object.assign(process.env, { NODE_ENV: 'production', NEXT_TELEMETRY_DISABLED: '1' });
  const { config } = JSON.parse(readFileSync(join(BUILD, 'required-server-files.json'), 'utf8')) as {
    config: NextConfig;
  };
  const { default: Server } = createRequire(join(BUILD, 'package.json'))('next/dist/server/next-server') as {
    default: typeof NextNodeServer;
  };
  const server = new Server({ dir: INSTALL_ROOT, conf: config, quiet: true });
  await server.prepare();
  return throughPipe(server.getRequestHandler());
}

/** Puts the app behind a server that listens nowhere: requests reach it through a pipe in memory. */
export function throughPipe(
  handle: (request: http.IncomingMessage, response: http.ServerResponse) => Promise<void> | void,
): Render {
  const server = http.createServer((request, response) => {
    Promise.resolve(handle(request, response)).catch(() => response.destroy());
  });

  const get = async (path: string, headers: Record<string, string>): Promise<Content> => {
    const [near, far] = duplexPair();
    server.emit('connection', far);
    const signal = AbortSignal.timeout(RENDER_TIMEOUT_MS);
    const request = http
      .get({ path, headers, signal, createConnection: () => near })
      .on('error', () => undefined);
    try {
      const [response] = (await once(request, 'response')) as [http.IncomingMessage];
      const type = response.headers['content-type'] ?? 'application/octet-stream';
      return { status: response.statusCode ?? 500, type, body: await buffer(response) };
    } finally {
      near.destroy();
      far.destroy();
    }
  };
  return (url, view) => withViewProps(view, (headers) => get(url, headers));
}
