// What users' checks are like: HTTPS by name, with a chain of RSA certificates and a 30 KB page.
import { execFileSync } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync, writeFileSync } from 'node:fs';
import type { AddressInfo } from 'node:net';
import { join } from 'node:path';
import { setTimeout as pause } from 'node:timers/promises';
import tls from 'node:tls';
import { toolPath } from '../scripts/test-tools';
import { exporterCpuMs } from './exporter';
import { show } from './figures';
import { seed } from './history';
import { serve, writeConfig } from './processes';

const PAGE = Buffer.from(
  `HTTP/1.1 200 OK\r\nContent-Length: 30000\r\nConnection: close\r\n\r\n${'x'.repeat(30_000)}`,
);
const CHECKS_A_SECOND = 50;
const [WARM_UP_MS, MEASURED_MS] = [15_000, 20_000];

interface Site {
  url: string;
  rootFile: string;
  /** How many pages it has sent. */
  count(): number;
}

async function startSite(folder: string): Promise<Site> {
  const file = (name: string): string => join(folder, name);
  const issue = (name: string, issuer: string | undefined, extension: string): void => {
    const signer = issuer ? ['-CA', file(`${issuer}.pem`), '-CAkey', file(`${issuer}.key`)] : [];
    const own = [
      '-subj',
      `/CN=${name}`,
      '-addext',
      extension,
      '-keyout',
      file(`${name}.key`),
      '-out',
      file(`${name}.pem`),
    ];
    execFileSync(
      toolPath('openssl'),
      ['req', '-x509', '-newkey', 'rsa:2048', '-noenc', '-days', '90', ...signer, ...own],
      { stdio: 'pipe' },
    );
  };
  issue('root', undefined, 'basicConstraints=critical,CA:true');
  issue('intermediate', 'root', 'basicConstraints=critical,CA:true');
  issue('localhost', 'intermediate', 'subjectAltName=DNS:localhost');
  const cert = ['localhost.pem', 'intermediate.pem'].map((name) => readFileSync(file(name), 'utf8')).join('');
  let count = 0;
  const server = tls.createServer({ cert, key: readFileSync(file('localhost.key')) }, (socket) => {
    socket.on('error', () => undefined).once('data', () => (count++, socket.end(PAGE)));
  });
  await once(server.listen(0, '127.0.0.1').unref(), 'listening');
  return {
    url: `https://localhost:${(server.address() as AddressInfo).port}/`,
    rootFile: file('root.pem'),
    count: () => count,
  };
}

async function ourCpuMs(folder: string, name: string, site: Site, keys: object): Promise<number> {
  const targets = Array.from({ length: CHECKS_A_SECOND }, (_, index) => ({
    name: `Site ${index}`,
    type: 'http',
    url: site.url + index,
    ...keys,
  }));
  const file = writeConfig(folder, name, { scheduler: { interval: '1s' }, targets });
  seed(file, 90);
  const ours = serve(file, { NODE_EXTRA_CA_CERTS: site.rootFile });
  await ours.url();
  await pause(WARM_UP_MS);
  const [cpuMs, count] = [ours.cpuMs(), site.count()];
  await pause(MEASURED_MS);
  const each = (ours.cpuMs() - cpuMs) / (site.count() - count);
  await ours.stop();
  return each;
}

export async function https(folder: string): Promise<void> {
  const site = await startSite(folder);
  // As an operator makes one: the system's authorities, and their own.
  const bundle = join(folder, 'bundle.pem');
  writeFileSync(bundle, [...tls.rootCertificates, readFileSync(site.rootFile, 'utf8')].join('\n'));
  const probed = { url: () => site.url, count: site.count, env: { SSL_CERT_FILE: bundle } };
  const reference: [string, number] = [
    'blackbox_exporter',
    await exporterCpuMs(folder, probed, CHECKS_A_SECOND),
  ];
  show('CPU for one check, stored', await ourCpuMs(folder, 'https', site, {}), 'ms', reference);
  show(
    'The same with a ca_file',
    await ourCpuMs(folder, 'https-own', site, { tls: { ca_file: bundle } }),
    'ms',
    reference,
  );
}
