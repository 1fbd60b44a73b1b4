// Starts Next.js as a custom server, and asks it for pages.
import { once } from 'node:events';
import http from 'node:http';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { duplexPair } from 'node:stream';
import { buffer } from 'node:stream/consumers';
import type next from 'next';
import { SECOND_MS } from '@/lib/base/core/duration';
import { INSTALL_ROOT } from '@/lib/base/host/install';
import { renderScope, type RenderScope } from '@/lib/domain/views/scope';
import type { Content } from '@/lib/routes/http/content';
import { BUILD, buildId, readAssets, staticFiles, type Assets } from './build-files';

const RENDER_TIMEOUT_MS = 50 * SECOND_MS;

type NextServer = ReturnType<typeof next>;

/** The Next.js app, and what goes with its pages. */
export interface App {
  /** Next.js gets only `url` and `scope`, and nothing else from a visitor's request. */
  render(url: string, scope: RenderScope): Promise<Content>;
  assets: Assets;
  /** The file behind each path of a script, font or icon. */
  staticFiles: ReadonlyMap<string, string>;
}

/** How the pages are served: from the build, or in development mode. */
export interface Hosting {
  buildId(): string;
  start(): Promise<App>;
}

/** Next.js wants a request and a response, so it gets them from a server that listens only on a pipe in memory. */
async function render(app: NextServer, path: string, scope: RenderScope): Promise<Content> {
  const server = http.createServer((request, response) => {
    renderScope.run(scope, () => app.getRequestHandler()(request, response)).catch(() => response.destroy());
  });
  const [clientSocket, serverSocket] = duplexPair();
  server.emit('connection', serverSocket);
  const signal = AbortSignal.timeout(RENDER_TIMEOUT_MS);
  const request = http
    .get({ path, signal, createConnection: () => clientSocket })
    .on('error', () => undefined);
  try {
    const [response] = (await once(request, 'response')) as [http.IncomingMessage];
    const type = response.headers['content-type'] ?? 'application/octet-stream';
    return { status: response.statusCode ?? 500, type, body: await buffer(response) };
  } finally {
    clientSocket.destroy();
    serverSocket.destroy();
  }
}

export async function startApp(app: NextServer): Promise<App> {
  await app.prepare();
  return {
    render: (url, scope) => render(app, url, scope),
    assets: readAssets(),
    staticFiles: staticFiles(),
  };
}

export const BUILT_PAGES: Hosting = {
  buildId,
  async start() {
    Object.assign(process.env, { NODE_ENV: 'production', NEXT_TELEMETRY_DISABLED: '1' });
    // The build has its own copy of the files of Next.js that serving needs.
    const createServer = createRequire(join(BUILD, 'package.json'))('next') as typeof next;
    // Next.js prints how long it took to read its config, and no option turns that off.
    const { log } = console;
    console.log = () => undefined;
    try {
      return await startApp(createServer({ dir: INSTALL_ROOT, quiet: true }));
    } finally {
      console.log = log;
    }
  },
};
