import { join } from 'node:path';
import { loadConsoleShell } from '@/lib/domain/views/load';
import { renderScope } from '@/lib/domain/views/scope';
import { matchPath } from '@/lib/routes/http/path-template';
import { Front } from '@/lib/threads/main/front';
import { CachePool } from '@/lib/threads/web/cache/snapshot-cache';
import { Router } from '@/lib/threads/web/router';
import { atEnd } from './cleanup';
import { ROOT } from './command';
import { rawGet } from './net';

/** The pages of `app`, those without an id first. */
const PAGES = Object.entries(import.meta.glob('../../app/**/page.tsx'))
  .map(([file, load]) => ({ path: /app(.*)\/page.tsx/.exec(file)[1].replace('[id]', '{id}'), load }))
  .sort((a, b) => a.path.includes('{') - b.path.includes('{'));

/** Calls the real page, and gives the view that it hands to its component. */
async function viewAt(url) {
  const [path, query] = url.split('?');
  const page = PAGES.find((each) => matchPath(each.path, path));
  const { default: Page } = await (page?.load() ?? import('@/app/not-found'));
  const id = page && matchPath(page.path, path).id;
  const { props } = await Page({
    params: { id: encodeURIComponent(id) },
    searchParams: Object.fromEntries(new URLSearchParams(query)),
  });
  return path.startsWith('/admin') ? { ...loadConsoleShell(), content: props } : props.view;
}

/** `render` stands in for Next.js and React, and by default gives the whole view. */
export function standInApp(render = async (_, { messages, ...view }) => JSON.stringify(view)) {
  const script = { path: '/page.js', hash: 'sha256-' };
  return {
    assets: { page: script, chart: script, font: '/font.woff2', css: { public: '', console: '' } },
    staticFiles: new Map([['/robots.txt', join(ROOT, 'public/robots.txt')]]),
    async render(url, scope) {
      const view = await renderScope.run(scope, viewAt, url).catch((error) => {
        if (!error.digest?.endsWith(';404')) throw error;
      });
      const status = view && url !== '/not-found' ? 200 : 404;
      return { status, type: 'text/plain', body: Buffer.from(view ? await render(url, view) : '') };
    },
  };
}

export function routerOf({ adminService, log }, front, app = standInApp()) {
  const pool = new CachePool(() => front.dropAnswers());
  return new Router({ adminService, app, sessionSalt: 'salt', log, pool, front });
}

/** The real router of a rig behind the real front, on a port. Both run on this thread. */
export async function serveRig(rig, render = undefined) {
  const { site } = rig;
  let front;
  let router;
  new Front((calls) => {
    front = calls;
    router = routerOf(rig, front, standInApp(render));
    return router;
  });
  const url = `http://127.0.0.1:${(await front.listen('127.0.0.1', 0)).port}`;
  atEnd(() => {
    router.stop();
    return front.close();
  });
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
