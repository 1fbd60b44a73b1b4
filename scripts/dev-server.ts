// Runs the service with Next.js in development mode, which needs no build and shows where an error occurred.
import { existsSync } from 'node:fs';
import next from 'next';
import { OperatorError } from '@/lib/base/core/errors';
import { INSTALL_ROOT } from '@/lib/base/host/install';
import { init } from '@/lib/cli/commands/init';
import { serve } from '@/lib/cli/commands/serve';
import { startApp, type Hosting } from '@/lib/threads/web/next/app';
import { webCalls } from '@/lib/threads/web/web-calls';

const LIVE_PAGES: Hosting = {
  // A new id at each start, so that open pages reload.
  buildId: () => `development-${Date.now()}`,
  start: () => startApp(next({ dev: true, dir: INSTALL_ROOT })),
};

const options = { config: process.env.STATUSPAGE_CONFIG ?? 'config.yaml', logLevel: 'info' };
try {
  if (!existsSync(options.config)) init(options);
  await serve(options, (serviceOptions, front) => webCalls(serviceOptions, front, LIVE_PAGES));
} catch (error) {
  console.error(error instanceof OperatorError ? error.message : error);
}
process.exit();
