import { expect, test } from 'vitest';
import { textOf, visit } from '../support/browser';
import { ADMIN, run, serve } from '../support/command';
import { startSmtp } from '../support/smtp';
import { S3_KEYS, startMinio } from './object-store';

const [store, smtp] = [await startMinio(), await startSmtp()];
const mirror = {
  type: 's3',
  bucket: 'site',
  endpoint: store.endpoint,
  prefix: '/our status/',
  refresh: '2s',
  ...S3_KEYS,
};
const url = `${store.endpoint}/site/our%20status`;
const targets = ['Zahlung (EU) & Größe', 'Phone'].map((name) => ({ name, type: 'manual' }));
await store.call('PUT', '/our%20status/theirs.txt', 'Mine');
const app = await serve({
  server: { admin: ADMIN },
  notifier: { smtp: smtp.settings },
  publish: [mirror],
  targets,
});
const home = async () => (await fetch(`${url}/index.html`)).text();
const declare = (title) => app.call('POST /incidents', { title, message: 'So.', targets: { Phone: 'down' } });

test('the copy works straight from the bucket, with types and cache headers', async () => {
  await expect.poll(home).toContain('All systems operational');
  const page = await visit(`${url}/index.html`);
  await page.getByRole('link', { name: targets[0].name }).click();
  expect([await textOf(page, 'h1'), page.errors]).toEqual([targets[0].name, []]);
  const script = (await store.keys()).find((key) => /_static\/page/.test(key)).replace('our status/', '');
  const headersOf = async (path) => {
    const { headers } = await fetch(`${url}/${path}`);
    return `${headers.get('content-type').split(';')[0]} ${headers.get('cache-control')}`;
  };
  expect(
    await Promise.all(
      ['index.html', 'feed.atom', 'badge/status.svg', 'api/v2/summary.json', script].map(headersOf),
    ),
  ).toEqual([
    'text/html no-cache',
    'application/atom+xml no-cache',
    'image/svg+xml no-cache',
    'application/json no-cache',
    'text/javascript public, max-age=31536000, immutable',
  ]);
});

test('a store that is away causes one NOTICE, and catches up on what was added and deleted', async () => {
  const { body } = await declare('First');
  await expect.poll(home).toContain('First');
  await store.stop();
  await app.call(`DELETE /incidents/${body.id}`);
  await declare('Second');
  await expect
    .poll(smtp.subjects)
    .toEqual(['[Status] NOTICE: The mirror s3://site/our status cannot be updated']);
  expect(await app.text('/')).toContain('Second');
  await store.start();
  await expect.poll(() => app.stderr).toContain('is up to date again');
  expect(await home()).toContain('Second');
  expect((await store.keys()).filter((key) => /incidents\/\d|theirs/.test(key))).toEqual(
    ['api/v1/incidents/2.json', 'incidents/2/index.html', 'theirs.txt'].map((key) => `our status/${key}`),
  );
  expect([smtp.mails.length, smtp.mails[0].text]).toEqual([1, expect.stringContaining('Cannot reach')]);
});

test.each([
  [{ secret_access_key: 'wrong' }, /HTTP 403 SignatureDoesNotMatch.*Check the keys/],
  [{ bucket: 'none' }, /HTTP 404 NoSuchBucket.*Check the bucket/],
])('the command says what is wrong with %j', async (change, problem) => {
  await app.stop();
  app.rewrite({ publish: [{ ...mirror, ...change }] });
  expect(await run(['publish', '-c', app.file])).toMatchObject({
    code: 1,
    stderr: expect.stringMatching(problem),
  });
});
