import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import Provider from 'oidc-provider';
import { describe, expect, test } from 'vitest';
import { accessibilityFaults, logIn, press, textOf, visit } from '../support/browser';
import { ADMIN, ROOT, serve } from '../support/command';
import { tempFile } from '../support/files';
import { basic, freePort, rawGet, serveHttp } from '../support/net';
import { NGINX_EXAMPLES, startNginx } from '../support/nginx';

const targets = [{ name: 'Phone', type: 'manual' }];
const PEOPLE = {
  ann: { email: 'ann@shop.test', email_verified: true, groups: ['staff', 'on-call'] },
  bob: { email: 'Bob@shop.test', email_verified: true },
  eve: { email: 'bob@shop.test', email_verified: false, groups: ['bob@shop.test'] },
};

/** A certified provider, with a login page of ours: its own loads a font from another host. */
async function startProvider(redirectUri) {
  const server = await serveHttp(async (request, response) => {
    const [, uid, accountId] = /^\/interaction\/([^/]+)(?:\/(\w+))?$/.exec(request.url) ?? [];
    if (!uid) return provider.callback()(request, response);
    if (!accountId)
      return response
        .setHeader('content-type', 'text/html')
        .end(
          [...Object.keys(PEOPLE), 'cancel']
            .map((name) => `<a href="/interaction/${uid}/${name}">${name}</a>`)
            .join(' '),
        );
    const grant = new provider.Grant({ accountId, clientId: 'status' });
    grant.addOIDCScope('openid email profile');
    const result =
      accountId === 'cancel'
        ? { error: 'access_denied', error_description: 'Cancelled <here>' }
        : { login: { accountId }, consent: { grantId: await grant.save() } };
    await provider.interactionFinished(request, response, result);
  });
  const page = (context, text) => void (context.body = text);
  const provider = new Provider(server.url, {
    clients: [{ client_id: 'status', client_secret: 's3cret', redirect_uris: [redirectUri] }],
    claims: { email: ['email', 'email_verified'], profile: ['groups'] },
    features: { devInteractions: { enabled: false } },
    ttl: { Interaction: 600, Grant: 600, Session: 600, AccessToken: 600, IdToken: 600 },
    pkce: { required: () => true },
    findAccount: (_, sub) => ({ accountId: sub, claims: () => ({ sub, ...PEOPLE[sub] }) }),
    renderError: (context, { error }) => page(context, error),
  });
  return server;
}

describe.each([
  ['at the root', NGINX_EXAMPLES.whole, ''],
  ['under a path', NGINX_EXAMPLES.underPath.replace(':8088;', ':8088/;'), '/status'],
])('OpenID Connect %s', async (_, nginx, path) => {
  const port = await freePort();
  const url = `http://127.0.0.1:${port}${path}`;
  const provider = await startProvider(`${url}/admin/login/callback`);
  const roles = { viewer: ['staff', 'bob@shop.test'], editor: ['on-call'] };
  const app = await serve({
    server: { public_url: url, admin: ADMIN },
    auth: { oidc: { issuer: provider.url, client_id: 'status', client_secret: 's3cret', roles } },
    targets,
  });
  await startNginx(nginx, { port, upstream: new URL(app.url).host });

  async function begin() {
    const page = await visit(`${url}/admin/incidents`);
    await page.getByRole('link', { name: 'Log in with single sign-on' }).click();
    return page;
  }
  async function logInAs(name) {
    const page = await begin();
    await page.getByRole('link', { name }).click();
    await page.locator('main').waitFor();
    return page;
  }

  test('gives the highest role of the groups, leads back to the page, and names the person', async () => {
    const page = await logInAs('ann');
    const asked = new URL(page.asked.find((each) => each.startsWith(`${provider.url}/auth?`))).searchParams;
    expect([page.url(), await textOf(page, 'footer'), [...asked.keys()]]).toEqual([
      `${url}/admin/incidents`,
      expect.stringContaining('ann@shop.test, with the role editor'),
      expect.arrayContaining(['state', 'nonce', 'code_challenge']),
    ]);
    await page.goto(`${url}/admin/targets/Phone`);
    await press(page, /^Pause/);
    await page.getByRole('link', { name: 'Changes' }).click();
    expect(await textOf(page)).toContain('by ann@shop.test in the console');

    const callback = page.asked.find((each) => each.includes('/callback?'));
    await press(page, 'Log out');
    await page.goto(callback);
    expect([await textOf(page, '[role=alert]'), await accessibilityFaults(page)]).toEqual([
      expect.stringContaining('Single sign-on did not work'),
      [],
    ]);
    const other = await begin();
    await other.goto(callback);
    expect(await textOf(other, '[role=alert]')).toContain('begun in another browser');
  });

  test('takes an address only if it is verified, and says why it refuses', async () => {
    expect(await textOf(await logInAs('bob'), 'footer')).toContain('with the role viewer');
    expect(await textOf(await logInAs('eve'), '[role=alert]')).toMatch(
      /^eve has no role here.*not verified their address/,
    );
    expect(await textOf(await logInAs('cancel'), '[role=alert]')).toBe(
      'Single sign-on did not work: access_denied: Cancelled <here>.',
    );
  });

  test('while the provider is down, open logins and local ones go on', async () => {
    const open = await logInAs('ann');
    await provider.stop();
    app.rewrite({ targets: [{ name: 'Desk', type: 'manual' }] });
    await expect.poll(() => app.text('/')).toContain('Desk');
    await open.reload();
    expect([await textOf(open, 'h1'), await textOf(await begin(), '[role=alert]')]).toEqual([
      'Incidents',
      expect.stringMatching(/did not work.*connection refused/),
    ]);
    expect(await textOf(await logIn(`${url}/admin`, ADMIN), 'footer')).toContain('with the role admin');
  });
});

test("behind nginx with auth_basic, the proxy's user is logged in, and nobody can claim to be another", async () => {
  const port = await freePort();
  const url = `http://127.0.0.1:${port}`;
  const proxy = { from: ['127.0.0.1'], roles: { admin: ['ops'], editor: ['ann'] } };
  const app = await serve({ server: { public_url: url }, auth: { proxy }, targets });
  const [, block] = /```nginx\n(.*?)```/s.exec(readFileSync(join(ROOT, 'docs/single-sign-on.md'), 'utf8'));
  const users = tempFile('users', 'ann:{PLAIN}a\neve:{PLAIN}e\n');
  await startNginx(`server { listen 80; ${block.replace('/etc/nginx/staff.htpasswd', users)} }`, {
    port,
    upstream: new URL(app.url).host,
  });

  const page = await visit(`${url}/admin/targets/Phone`, {
    httpCredentials: { username: 'ann', password: 'a' },
  });
  await press(page, /^Pause/);
  await page.getByRole('link', { name: 'Changes' }).click();
  expect([await textOf(page), await page.getByText('Log out').count()]).toEqual([
    expect.stringContaining('by ann in the console'),
    0,
  ]);

  const claim = { 'remote-user': 'ann', 'remote-groups': 'ops' };
  expect(await rawGet(`${url}/admin/login`, { ...basic('eve', 'e'), ...claim })).toMatchObject({
    status: 403,
    text: expect.stringContaining('as eve, who has no role'),
  });
  const report = async (to, headers, options) =>
    (await rawGet(`${to}/api/v1/report`, headers, options)).status;
  expect([
    await report(url, basic('ann', 'a')),
    await report(app.url, claim, { localAddress: '127.0.0.2' }),
  ]).toEqual([200, 401]);
  const forged = await rawGet(
    `${url}/api/v1/targets/Phone/resume`,
    { ...basic('ann', 'a'), origin: 'https://other.test' },
    { method: 'POST' },
  );
  expect(forged.status).toBe(401);
});

test('a page with a login uses the provider too, and comes back to its own address', async () => {
  const listen = `127.0.0.1:${await freePort()}`;
  const url = `http://${listen}/staff`;
  const provider = await startProvider(`${url}/admin/login/callback`);
  await serve({
    server: { listen, public_url: `http://${listen}` },
    auth: {
      oidc: {
        issuer: provider.url,
        client_id: 'status',
        client_secret: 's3cret',
        roles: { viewer: 'staff' },
      },
    },
    pages: [{ id: 'staff', public_url: '/staff', access: 'login' }],
    targets,
  });
  const page = await visit(`${url}/history`);
  await page.getByRole('link', { name: 'Log in with single sign-on' }).click();
  await page.getByRole('link', { name: 'ann' }).click();
  await page.waitForURL(`${url}/history`);
  expect(await textOf(page)).toContain('Phone');
});
