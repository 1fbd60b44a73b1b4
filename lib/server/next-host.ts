import { once } from 'node:events';
import { existsSync, readdirSync, readFileSync } from 'node:fs';
import http from 'node:http';
import { join, relative, sep } from 'node:path';
import { duplexPair } from 'node:stream';
import { buffer } from 'node:stream/consumers';
import { SECOND_MS } from '@/lib/core/duration';
import { OperatorError } from '@/lib/core/errors';
import { INSTALL_ROOT } from '@/lib/host/install';

const RENDER_TIMEOUT_MS = 30 * SECOND_MS;
const BUILD = join(INSTALL_ROOT, '.next');

export interface Rendered {
  status: number;
  type: string;
  body: Buffer;
}

/** Asks the app for a path. Nothing of the visitor's request reaches it but what is passed here. */
export type Render = (path: string, headers?: Record<string, string>) => Promise<Rendered>;

export function buildId(): string {
  const file = join(BUILD, 'BUILD_ID');
  if (!existsSync(file))
    throw new OperatorError(`The page is not built. Run "npm run build" in ${INSTALL_ROOT}.`);
  return readFileSync(file, 'utf8').trim();
}

/** The paths of the build's scripts, styles and fonts, and of the files in `public`. */
export function staticPaths(): Set<string> {
  const under = (folder: string, prefix: string): string[] =>
    readdirSync(folder, { recursive: true, withFileTypes: true })
      .filter((entry) => entry.isFile())
      .map((entry) => prefix + relative(folder, join(entry.parentPath, entry.name)).replaceAll(sep, '/'));
  return new Set([
    ...under(join(BUILD, 'static'), '/_next/static/'),
    ...under(join(INSTALL_ROOT, 'public'), '/'),
  ]);
}

export async function startNext(): Promise<Render> {
  const built = JSON.parse(readFileSync(join(BUILD, 'required-server-files.json'), 'utf8')) as {
    config: object;
  };
  Object.assign(process.env, {
    NODE_ENV: 'production',
    NEXT_TELEMETRY_DISABLED: '1',
    // As Next's own standalone server does: the settings of the build, without the tools that read them.
    __NEXT_PRIVATE_STANDALONE_CONFIG: JSON.stringify(built.config),
  });
  const { default: next } = await import('next');
  const app = next({ dev: false, dir: INSTALL_ROOT, quiet: true });
  // It announces itself on standard output, which is for results, and `quiet` does not stop that.
  const { log } = console;
  console.log = () => undefined;
  await app.prepare().finally(() => (console.log = log));
  return throughPipe(app.getRequestHandler());
}

/** Puts the app behind a server that listens nowhere: requests reach it through a pipe in memory. */
export function throughPipe(
  handle: (request: http.IncomingMessage, response: http.ServerResponse) => Promise<void>,
): Render {
  const server = http.createServer((request, response) => {
    handle(request, response).catch(() => response.destroy());
  });

  return async (path, headers = {}) => {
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
}
