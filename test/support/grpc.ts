import { promisify } from 'node:util';
import { Server, ServerCredentials } from '@grpc/grpc-js';
import { atEnd } from './cleanup';
import { freePort } from './net';

/** Resolves to its address. */
export async function startGrpc(health, pem = undefined) {
  const [server, addr] = [new Server(), `127.0.0.1:${await freePort()}`];
  health?.addToServer(server);
  const credentials = pem
    ? ServerCredentials.createSsl(null, [
        { cert_chain: Buffer.from(pem.cert), private_key: Buffer.from(pem.key) },
      ])
    : ServerCredentials.createInsecure();
  await promisify(server.bindAsync.bind(server))(addr, credentials);
  atEnd(() => server.forceShutdown());
  return addr;
}
