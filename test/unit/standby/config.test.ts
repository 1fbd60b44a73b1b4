import { chmodSync } from 'node:fs';
import { expect, test } from 'vitest';
import { printableConfig } from '@/lib/data/config/printable';
import { assertTrusted } from '@/lib/io/litestream/version';
import { configOf, problemsOf, tempFile } from '../../support/files';

const BUCKET = { bucket: 'replica', access_key_id: 'key', secret_access_key: 'bucket-s3cret' };
const standby = { ...BUCKET, address: 'http://10.0.0.2:8088/' };
const server = { listen: ':8088' };

test('the section has defaults, and its secret is masked', () => {
  const config = configOf({ server, standby });
  expect(config.standby).toMatchObject({
    address: 'http://10.0.0.2:8088',
    takeover_after_ms: 30_000,
    litestream: 'litestream',
  });
  expect(JSON.stringify(printableConfig(config))).not.toContain('bucket-s3cret');
});

test.each([
  [{ standby }, 'cannot be reached while server.listen is 127.0.0.1:8088'],
  [
    { server, standby: { ...standby, address: 'https://status.test/up' } },
    "must be http://, this instance's own host",
  ],
  [{ server, standby, publish: [{ type: 's3', ...BUCKET }] }, "is a mirror's bucket"],
])('%j is refused', (config, reason) => {
  expect(problemsOf(config).join()).toContain(reason);
});

test.each([
  ['v0.3.13', 'too old to trust'],
  ['v0.5.8', 'too old to trust'],
  ['(development build)', 'gives no version'],
  ['v0.5.10', 'trusted'],
  ['1.0.0', 'trusted'],
])('a Litestream that says %s: %s', async (version, verdict) => {
  const program = tempFile('litestream', `#!/bin/sh\necho '${version}'\n`);
  chmodSync(program, 0o755);
  expect(await assertTrusted(program).then(() => 'trusted', String)).toContain(verdict);
});
