import { once } from 'node:events';
import http from 'node:http';
import { atEnd } from './cleanup';

/** Listens to the event stream. `all` grows with each event. */
export async function eventsFrom(url, headers = {}) {
  const request = http.get(`${url}/api/v1/events`, { headers, agent: false }).on('error', () => undefined);
  atEnd(() => request.destroy());
  const [response] = await once(request, 'response');
  const stream = { status: response.statusCode, all: [], ended: false, close: () => request.destroy() };
  let text = '';
  response.on('error', () => undefined).on('close', () => (stream.ended = true));
  response.setEncoding('utf8').on('data', (more) => {
    text += more;
    stream.all = [...text.matchAll(/^data: (.*)\n\n/gm)].map(([, data]) => JSON.parse(data));
  });
  return stream;
}

/** The console without a browser: it keeps cookies, and sends each form with the last page's token. */
export async function consoleClient(url, login = undefined, headers = {}) {
  const client = { cookies: {}, csrf: '' };
  async function ask(path, init) {
    const cookie = Object.entries(client.cookies)
      .map((pair) => pair.join('='))
      .join('; ');
    const response = await fetch(url + path, {
      ...init,
      redirect: 'manual',
      headers: { cookie, ...headers, ...init?.headers },
    });
    for (const line of response.headers.getSetCookie())
      client.cookies[line.split('=')[0]] = /=([^;]*)/.exec(line)[1];
    const text = await response.text();
    client.csrf = /name="csrf" value="([^"]+)"/.exec(text)?.[1] ?? client.csrf;
    return { status: response.status, headers: Object.fromEntries(response.headers), text };
  }
  client.get = (path) => ask(path);
  client.post = (path, fields, more = {}) => {
    const pairs = Object.entries({ csrf: client.csrf, ...fields }).flatMap(([name, values]) =>
      [values].flat().map((value) => [name, value]),
    );
    return ask(path, { method: 'POST', headers: more, body: new URLSearchParams(pairs) });
  };
  await client.get('/admin/login');
  if (login) {
    client.loggedIn = await client.post('/admin/login', { user: login.user, password: login.password });
    await client.get('/admin');
  }
  return client;
}
