// The service with Next.js in development mode: no cache and no basic auth, and pages reload on edits.
import { existsSync } from 'node:fs';
import next from 'next';
import { init } from '@/lib/cli/init';
import { serve } from '@/lib/cli/serve';
import { basePathOf } from '@/lib/config/sections/server';
import { OperatorError } from '@/lib/core/errors';
import { withoutBase } from '@/lib/core/paths';
import { INSTALL_ROOT } from '@/lib/host/install';
import { health } from '@/lib/server/plain-answers';
import { sendSnapshot } from '@/lib/server/snapshot';
import type { Hosting } from '@/lib/server/service';
import { ADMIN_HEADER } from '@/lib/status/handover';

const LIVE_PAGES: Hosting = {
  edition: () => 'development',
  async start(site, httpServer) {
    const app = next({ dev: true, dir: INSTALL_ROOT, httpServer });
    await app.prepare();
    const handle = app.getRequestHandler();
    return {
      reconfigure: () => undefined,
      handle(request, response) {
        Reflect.deleteProperty(request.headers, ADMIN_HEADER);
        request.url = withoutBase(request.url ?? '/', basePathOf(site.config.server.public_url));
        if (request.url === '/healthz') sendSnapshot(request, response, health(site.isHealthy()));
        else void handle(request, response);
      },
    };
  },
};

const options = { config: process.env.STATUSPAGE_CONFIG ?? 'config.yaml', logLevel: 'info' };
try {
  if (!existsSync(options.config)) init(options);
  await serve(options, LIVE_PAGES);
} catch (error) {
  console.error(error instanceof OperatorError ? error.message : error);
}
process.exit();
