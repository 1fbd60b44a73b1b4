import { text } from 'node:stream/consumers';
import { describe, expect, test } from 'vitest';
import { ADMIN, run, serve } from '../../support/command';
import { check, problemsOf, writeConfig } from '../../support/files';
import { serveHttp } from '../../support/net';

const pages = new Map();
let received;
const { url } = await serveHttp(async (request, response) => {
  if (request.url === '/next') received = { headers: request.headers, body: await text(request) };
  const { status = 200, headers = {}, body = '' } = pages.get(request.url) ?? {};
  response.writeHead(status, headers).end(body);
});

/** A flow that saves `source` from `page`, and posts the value in a form. */
function flowOn(page, source, step = {}) {
  const path = `/page${pages.size}`;
  pages.set(path, page);
  const steps = [
    { url: url + path, save: { it: source }, ...step },
    { url: `${url}/next`, method: 'POST', body: 'it={{it}}' },
  ];
  return { type: 'http_flow', steps };
}

async function saved(page, source) {
  const { reason } = await check(flowOn(page, source));
  return reason ?? new URLSearchParams(received.body).get('it');
}

const LARGE_PAGE = { body: `${'<p><a href="/">Filler</a></p>'.repeat(20_000)}<b id=last>At the end</b>` };

describe("the console's own login form", async () => {
  const app = await serve({ server: { admin: ADMIN }, targets: [] });
  const logIn = (csrf, password) => ({
    type: 'http_flow',
    steps: [
      { url: `${app.url}/admin/login`, save: { csrf: 'css:form input[name=csrf]@value' } },
      {
        url: `${app.url}/admin/login`,
        method: 'POST',
        headers: { 'Content-Type': 'application/x-www-form-urlencoded' },
        body: `csrf=${csrf}&user=${ADMIN.user}&password=${password}`,
        expect_url: '/admin',
      },
    ],
  });

  test('lets the built command in with the saved CSRF field, and a large page is searched on a thread', async () => {
    const targets = [
      { name: 'Login', ...logIn('{{csrf}}', ADMIN.password) },
      { name: 'Large', ...flowOn(LARGE_PAGE, 'css:#last') },
    ];
    const { stdout, stderr } = await run(['check', '-c', writeConfig({ targets })]);
    expect(stdout.match(/2 steps passed/g), stdout + stderr).toHaveLength(2);
    expect(received.body).toBe('it=At%20the%20end');
  });

  test('refuses another CSRF field, or another password', async () => {
    for (const flow of [logIn('guessed', ADMIN.password), logIn('{{csrf}}', 'wrong')])
      expect((await check(flow)).reason).toMatch(/^Step 2 failed\. .* HTTP 403/);
  });
});

describe('css:', () => {
  const body = `<!doctype html><meta name=token content="from meta">
    <!-- <input name=csrf value=commented> --><script>'<input name=csrf value=scripted>'</script>
    <INPUT NAME=csrf VALUE="a&amp;b=c+d"><input name=csrf value=second>
    <a href="mailto:me@shop.test" data-Id=7 class="@wide"> Write <b>to us</b> </a>
    <noscript><input name=plain value=unscripted></noscript><table><tr><td>Cell</table>`;

  test.each([
    ['input[name=csrf]@value', 'a&b=c+d'],
    ['input[name=csrf]', 'a&b=c+d'],
    ['meta[name=token]', 'from meta'],
    ['a[href="mailto:me@shop.test"]', 'Write to us'],
    ['a[href$="@shop.test"] @data-Id', '7'],
    ['.\\@wide', 'Write to us'],
    ['[name=plain]', 'unscripted'],
    ['table > tbody td', 'Cell'],
    ['form', 'Step 1 failed. The page has nothing at form to save.'],
    ['a@constructor', 'Step 1 failed. The page has nothing at a@constructor to save.'],
  ])('%s gives %s', async (selector, value) => {
    expect(await saved({ body }, `css:${selector}`)).toBe(value);
  });

  test('a page in an old encoding is read as it declares', async () => {
    const inMeta = Buffer.from('<meta charset=windows-1252><p>caf\xe9 \x80', 'latin1');
    expect(await saved({ body: inMeta }, 'css:p')).toBe('café €');
    const headers = { 'content-type': 'text/html; charset=Shift_JIS' };
    expect(await saved({ headers, body: Buffer.from('<p>\x93\xfa\x96\x7b', 'latin1') }, 'css:p')).toBe(
      '日本',
    );
  });

  test('a page that is too deep or too large shows no data', async () => {
    const deep = flowOn({ body: '<div>'.repeat(200_000) }, 'css:div');
    expect(await check(deep)).toMatchObject({
      status: 'unknown',
      reason: expect.stringContaining('takes too long to search'),
    });
    expect(await saved({ body: `<p>${'x'.repeat(2 ** 20)}` }, 'css:p')).toContain('over 1 MB');
  });

  test('the value is masked in the reason of its own step', async () => {
    const flow = flowOn({ body: '<i>s3cret&amp;more</i>' }, 'css:i', { expect_text: 'x' });
    expect((await check(flow)).reason).toContain('but it is "<i>***</i>"');
  });
});

describe('cookie:', () => {
  const setting = (line, more = {}) => ({ headers: { 'set-cookie': line }, ...more });

  test.each([
    ['XSRF=eyJpdiI6+/w%3D%3D; Path=/', 'eyJpdiI6+/w=='],
    ['XSRF="quoted"; HttpOnly', 'quoted'],
    ['XSRF=100%; Path=/api', '100%'],
    ['XSRF=deleted; Max-Age=0', 'Step 1 failed. The server has set no XSRF cookie to save.'],
  ])('%s gives %s', async (line, value) => {
    expect(await saved(setting(line), 'cookie:XSRF')).toBe(value);
  });

  test('a cookie from a redirect is saved, and is still sent as it was set', async () => {
    const page = { status: 302, headers: { 'set-cookie': 'XSRF=early%3D', location: '/home' } };
    expect(await saved(page, 'cookie:XSRF')).toBe('early=');
    expect(received.headers.cookie).toBe('XSRF=early%3D');
  });

  test('the value is masked in both spellings', async () => {
    const page = setting('XSRF=s3cret%3d', { body: 's3cret%3d s3cret=' });
    expect((await check(flowOn(page, 'cookie:XSRF', { expect_text: 'x' }))).reason).toContain('"*** ***"');
  });
});

test.each(['css:', 'css:@value', 'css:input[name', 'css:input@', 'css:a:nonsense', 'cookie:', 'cookie:a=b'])(
  '%s is a config error',
  (source) => {
    expect(problemsOf({ targets: [{ name: 'A', ...flowOn({}, source) }] }).join()).toMatch(
      /steps\[0\]\.save\.it: (is not a valid CSS selector|must name one cookie)/,
    );
  },
);
