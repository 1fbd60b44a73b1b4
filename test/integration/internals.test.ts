// What we rely on in Node, Next.js, pg and mysql2 beyond their documented interfaces. Run it before changing a pinned version.
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import net from 'node:net';
import { join } from 'node:path';
import mysql from 'mysql2';
import pg from 'pg';
import { expect, test } from 'vitest';
import { asUnconnected, observeLogin } from '@/checkers/db/pg-internals';
import { guardSocket } from '@/checkers/db/socket-guard';
import { ROOT, serve } from '../support/command';
import { serveTcp } from '../support/net';

async function connectTo(onSocket) {
  const socket = net.connect((await serveTcp(onSocket)).port, '127.0.0.1');
  await once(socket, 'connect');
  return socket;
}

test.each(['next', 'pg', 'mysql2'])('the version of %s is pinned', (name) => {
  const { dependencies, devDependencies } = JSON.parse(readFileSync(join(ROOT, 'package.json'), 'utf8'));
  expect(dependencies[name] ?? devDependencies[name]).toMatch(/^\d+\.\d+\.\d+$/);
});

test("Node delivers a socket's data through its emit, so that a driver's exception can be caught", async () => {
  const socket = await connectTo((server) => server.write('hello'));
  guardSocket(socket, 'SQL');
  socket.on('data', () => {
    throw new RangeError('in the driver');
  });
  expect((await once(socket, 'error'))[0].message).toMatch(/is not SQL/);
});

test('pg takes a connected socket, and tells us of a login request before it answers it', async () => {
  const message = (type, body) =>
    Buffer.concat([Buffer.from([type.charCodeAt(0), 0, 0, 0, body.length + 4]), body]);
  const replies = [
    message('R', Buffer.from('00000003', 'hex')),
    Buffer.concat([
      message('R', Buffer.alloc(4)),
      message('K', Buffer.from('0000000700000009', 'hex')),
      message('Z', Buffer.from('I')),
    ]),
  ];
  const socket = await connectTo((server) => server.on('data', () => server.write(replies.shift() ?? '')));
  const seen = [];
  const password = () => (seen.push('answer'), 'p');
  const client = new pg.Client({ stream: () => asUnconnected(socket), user: 'u', password, ssl: false });
  observeLogin(client, {
    onRequest: (method) => seen.push(method),
    onCancelKey: ({ processID, secretKey }) => seen.push(processID, secretKey),
  });
  await client.on('error', () => undefined).connect();
  expect(seen).toEqual(['password', 'answer', 7, 9]);
});

test("mysql2's connection has the parts that our handshake replaces", async () => {
  const socket = await connectTo();
  const connection = mysql.createConnection({ stream: socket }).on('error', () => undefined);
  expect([
    connection.stream === socket,
    typeof connection.startTLS,
    typeof connection.packetParser.execute,
  ]).toEqual([true, 'function', 'function']);
  connection.destroy();
});

test('a page is whole without the scripts of Next.js', async () => {
  const targets = Array.from({ length: 100 }, (_, index) => ({ name: `Service ${index}`, type: 'manual' }));
  const app = await serve({ server: { public_url: 'http://status.test/base' }, targets });
  for (const [path, text] of [
    ['/', 'Service 99'],
    ['/nothing', 'Page not found'],
    ['/admin', 'The console is off'],
  ]) {
    const html = await app.text(path);
    expect(html.match(/<script[^>]*>/g)).toEqual([expect.stringContaining('src="/base/_static/page-')]);
    // React streams a large page in hidden pieces, which only its own script would put in place.
    expect(html).not.toMatch(/_next|__next|<div hidden|<!--/);
    expect([/<main.*<\/main>/s.exec(html)[0], /<head>.*<\/head>/s.exec(html)[0]]).toEqual([
      expect.stringContaining(text),
      expect.stringContaining('<title>'),
    ]);
  }
});
