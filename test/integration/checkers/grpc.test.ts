import { HealthImplementation } from 'grpc-health-check';
import { expect, test } from 'vitest';
import { trustedPair } from '../../support/certificates';
import { check } from '../../support/files';
import { startGrpc } from '../../support/grpc';
import { serveHttp } from '../../support/net';

const reasonOf = async (addr, keys = {}) => (await check({ type: 'grpc', addr, ...keys })).reason;

test('it follows what the health service says of the server, and of one service', async () => {
  const service = `shop.Größe${'x'.repeat(200)}`;
  const health = new HealthImplementation({ '': 'SERVING', [service]: 'SERVING', starting: 'UNKNOWN' });
  const addr = await startGrpc(health);
  expect([await reasonOf(addr), await reasonOf(addr, { service })]).toEqual([null, null]);
  health.setStatus('', 'NOT_SERVING');
  expect(await reasonOf(addr)).toBe('The server is NOT_SERVING, by its own health service.');
  expect(await reasonOf(addr, { service: 'starting' })).toBe(
    'starting is UNKNOWN, by its own health service.',
  );
  expect(await reasonOf(addr, { service: 'other' })).toContain('does not know this service');
});

test('a server without the service, and one that is not gRPC, say what to do', async () => {
  expect(await reasonOf(await startGrpc(undefined))).toContain('has no health service');
  expect(await reasonOf((await serveHttp((_, response) => response.end())).addr)).toContain(
    'does not answer in gRPC',
  );
});

test('TLS is used when asked for, and verified', async () => {
  const { pem, ca_file } = await trustedPair();
  const addr = await startGrpc(new HealthImplementation({ '': 'SERVING' }), pem);
  expect(await reasonOf(addr, { tls: { ca_file } })).toBeNull();
  expect(await reasonOf(addr, { tls: true })).toContain('certificate chain');
  expect(await reasonOf(addr)).toContain('set "tls: true"');
});
