import { join } from 'node:path';
import { Router } from '@/lib/server/router';
import { atEnd } from './cleanup';
import { ROOT } from './command';
import { rawGet, serveHttp } from './net';

/** `render` stands in for Next.js, and by default gives the whole view. */
export function standInApp(render = async (_, { messages, ...view }) => JSON.stringify(view)) {
  const script = { path: '/page.js', hash: 'sha256-' };
  return {
    assets: { page: script, chart: script, font: '/font.woff2', css: { public: '', console: '' } },
    staticFiles: new Map([['/robots.txt', join(ROOT, 'public/robots.txt')]]),
    render: async (url, view) => ({
      status: url === '/not-found' ? 404 : 200,
      type: 'text/plain',
      body: Buffer.from(await render(url, view)),
    }),
  };
}

/** The real router of a rig, on a port. */
export async function serveRig(rig, render = undefined) {
  const app = standInApp(render);
  const { site } = rig;
  const router = new Router(rig.adminService, app, 'salt', rig.log);
  atEnd(() => router.stop());
  const { url } = await serveHttp((request, response) => router.handle(request, response));
  return {
    url,
    routes: router.routes,
    ask: (method, path, headers = {}) => rawGet(url + path, headers, { method }),
    reload(changes = undefined) {
      if (changes) rig.configure(changes);
      site.configure(rig.config);
      router.reconfigure();
    },
  };
}
