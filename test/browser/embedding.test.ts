import { describe, expect, test } from 'vitest';
import { iconOf, textOf, visit } from '../support/browser';
import { ADMIN, AS_ADMIN, serve } from '../support/command';
import { tempFile, tempFolder, until } from '../support/files';
import { basic, freePort, rawGet, serveHttp } from '../support/net';
import { NGINX_EXAMPLES, startNginx } from '../support/nginx';

const targets = [{ name: 'Phone', type: 'manual' }];
const ISOLATION = { 'cross-origin-embedder-policy': 'require-corp' };
const DECLARED = { title: 'No <b>calls</b>', message: '.', targets: { Phone: 'down' } };

describe('on another origin', async () => {
  const host = () =>
    serveHttp((request, response) =>
      response
        .writeHead(200, { 'content-type': 'text/html', ...(request.url.includes('isolated') && ISOLATION) })
        .end(`<!doctype html><h1>Shop</h1>${decodeURIComponent(request.url.slice(2))}`),
    );
  const [shop, stranger, folder, port] = [await host(), await host(), tempFolder(), await freePort()];
  const url = `http://127.0.0.1:${port}/status`;
  tempFile('logo.png', 'not looked at', folder);
  const app = await serve(
    {
      server: { admin: ADMIN, listen: `127.0.0.1:${port}`, public_url: url, brand_name: 'Acme' },
      page: {
        embed_origins: [shop.url],
        languages: ['de'],
        logo: 'logo.png',
        links: [{ title: 'Help', url: 'mailto:help@shop.test' }],
      },
      targets,
    },
    { folder },
  );
  await until(async () => (await app.text('/')).includes('All systems operational'));
  const open = (site, html, options) => visit(`${site.url}/?${encodeURIComponent(html)}`, options);
  const framed = async (site, path) => {
    const page = await open(site, `<iframe src="${url}${path}"></iframe>`);
    return page.frames()[1].url().startsWith(url) ? textOf(page.frames()[1]) : 'refused';
  };

  test('a listed site may frame the public pages and read the API, but nobody may frame the console', async () => {
    expect([
      await framed(shop, '/embed'),
      await framed(shop, '/'),
      await framed(stranger, '/embed'),
      await framed(shop, '/admin/login'),
    ]).toEqual(['All systems operational', expect.stringContaining('Phone'), 'refused', 'refused']);
    for (const path of ['/admin', '/admin/login', '/admin/nothing', '/admin/reports?format=html'])
      expect((await fetch(url + path)).headers.get('content-security-policy')).toContain(
        "frame-ancestors 'none'",
      );
    const reads = async (site) =>
      (await open(site, '')).evaluate(
        (to) =>
          fetch(to).then(
            ({ status }) => status,
            () => 'refused',
          ),
        `${url}/api/v1/status`,
      );
    expect([await reads(shop), await reads(stranger)]).toEqual([200, 'refused']);
  });

  test("a link's preview has the name and the logo, and the header the operator's links", async () => {
    const html = await app.text('/service/Phone');
    expect(
      Object.fromEntries(
        [...html.matchAll(/property="og:(\w+)" content="(.*?)"/g)].map((tag) => tag.slice(1)),
      ),
    ).toMatchObject({
      title: 'Phone · Acme status',
      url: `${url}/service/Phone`,
      image: `${url}/brand/logo`,
    });
    expect(html).toMatch(/<a href="mailto:help@shop.test"[^>]*>Help</);
  });

  test('the banner shows only during trouble, can be dismissed, and goes when we do', async () => {
    expect((await rawGet(`${url}/embed.js`)).body.length).toBeLessThan(3000);
    const script = `<script async src="${url}/embed.js"></script>`;
    const page = await open(shop, script, { clock: true });
    const later = (tab) => () => tab.clock.fastForward(60_000).then(() => textOf(tab, 'body'));
    await Promise.all([page.waitForResponse('**/data/banner'), later(page)()]);
    expect(await textOf(page, 'body')).toBe('Shop');
    await app.call('POST /incidents', DECLARED);
    await page.reload();
    await expect.poll(() => textOf(page, 'body')).toMatch(/No <b>calls<\/b> See the status page/);
    expect(await page.getByRole('link').getAttribute('href')).toBe(`${url}/incidents/1`);

    const german = await open(shop, script, { locale: 'de' });
    await german.getByRole('status').getByRole('button').click();
    await Promise.all([german.waitForResponse('**/data/banner'), german.reload()]);
    expect([await textOf(german, 'body'), german.errors, page.errors]).toEqual(['Shop', [], []]);

    await app.call('POST /incidents/1/updates', { status: 'resolved', message: '.' });
    await app.call('POST /incidents', DECLARED);
    await german.reload();
    await expect.poll(() => textOf(german, 'body')).toContain('No <b>calls</b>');

    const parts = `<img id="isolated" src="${url}/badge/status.svg"><iframe src="${url}/embed"></iframe>`;
    const isolated = await open(shop, script + parts, { clock: true });
    await isolated.clock.setFixedTime(Date.now() + 30 * 60_000);
    await isolated.reload();
    await expect.poll(() => textOf(isolated, 'body')).toContain('No <b>calls</b>');
    expect(await isolated.locator('img').evaluate((image) => image.naturalWidth)).toBeGreaterThan(0);
    expect(await textOf(isolated.frames()[1])).toBe('Phone is down');

    const thrown = [];
    page.on('pageerror', (error) => thrown.push(error));
    await app.stop();
    await expect.poll(later(page)).toBe('Shop');
    expect(thrown).toEqual([]);
  });
});

describe('behind a caching nginx', () => {
  async function cached(config) {
    const port = await freePort();
    const app = await serve({ targets, ...config });
    const asked = [];
    // Counts what reaches us, and can give an answer the age that time in a cache would.
    const between = await serveHttp(async (request, response) => {
      asked.push(request.url);
      const answer = await rawGet(app.url + request.url, request.headers).catch(() => response.destroy());
      if (answer.headers)
        response.writeHead(answer.status, { ...answer.headers, ...between.headers }).end(answer.body);
    });
    await until(async () =>
      (await rawGet(app.url, basic('guest', 'sesame'))).text.includes('All systems operational'),
    );
    await startNginx(NGINX_EXAMPLES.caching.replace('/var/cache/nginx/statuspage', tempFolder()), {
      port,
      upstream: between.addr,
    });
    return { app, asked, between, url: `http://127.0.0.1:${port}` };
  }

  test('a crowd costs one request for each language, and the page survives our being down', async () => {
    const { app, asked, url } = await cached({
      server: { admin: ADMIN },
      page: { cdn_cache: '1m', languages: ['de'] },
    });
    const crowd = (language) =>
      Promise.all(Array.from({ length: 40 }, () => rawGet(url, { 'accept-language': language })));
    for (const language of ['en', 'de', 'en']) {
      await rawGet(url, { 'accept-language': language });
      expect(new Set((await crowd(language)).map(({ headers }) => headers['content-language']))).toEqual(
        new Set([language]),
      );
    }
    expect(asked).toEqual(['/', '/']);
    const page = await visit(url);
    expect([page.errors, asked.filter((path) => path.includes('events'))]).toEqual([[], []]);
    await app.stop();
    await page.reload();
    expect(await textOf(page, 'h1')).toBe('All systems operational');
  });

  test('a copy that has expired is served while we are down, and says so once it is old', async () => {
    const { app, asked, between, url } = await cached({ page: { cdn_cache: '1s' } });
    const page = await visit(url, { clock: true });
    const state = async () => (
      await page.clock.fastForward(30_000),
      [await iconOf(page), await textOf(page, '[role=status]')]
    );
    await expect.poll(state).toEqual(['/icons/up.svg', '']);
    between.headers = { age: '300' };
    await expect.poll(state).toEqual(['/icons/unknown.svg', expect.stringContaining('may be out of date')]);
    await rawGet(`${url}/history`);
    await app.stop();
    const before = asked.length;
    await until(async () => (await rawGet(`${url}/history`)) && asked.length > before + 1);
    expect(await rawGet(`${url}/history`)).toMatchObject({
      status: 200,
      text: expect.stringContaining('Uptime history'),
    });
  });

  test('nothing that needs a login is stored', async () => {
    const hidden = [...targets, { name: 'Vault', type: 'manual', public: false }];
    const open = await cached({ server: { admin: ADMIN }, page: { cdn_cache: '1m' }, targets: hidden });
    const seesVault = async (headers) =>
      (await rawGet(`${open.url}/api/v1/status`, headers)).text.includes('Vault');
    expect([
      await seesVault(AS_ADMIN),
      await seesVault(),
      await seesVault(AS_ADMIN),
      await seesVault(),
    ]).toEqual([true, false, true, false]);
    expect((await rawGet(`${open.url}/admin/login`)).headers['cache-control']).toContain('no-store');

    const { url } = await cached({
      server: { basic_auth: { user: 'guest', password: 'sesame' } },
      page: { cdn_cache: '1m' },
    });
    for (const path of ['/', '/feed.atom', '/embed.js', '/api/v1/status'])
      expect([
        (await rawGet(url + path, basic('guest', 'sesame'))).status,
        (await rawGet(url + path)).status,
      ]).toEqual([200, 401]);
  });
});
