import { execFileSync } from 'node:child_process';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import tls from 'node:tls';
import { toolPath } from '../scripts/test-tools';

export interface Chain {
  cert: string;
  key: string;
  /** As an operator makes one: the system's authorities, and their own. */
  bundleFile: string;
}

/** RSA certificates for `localhost`, an intermediate and a root. Every process that is started later trusts the root. */
export function issueChain(folder: string): Chain {
  const file = (name: string): string => join(folder, name);
  const read = (name: string): string => readFileSync(file(name), 'utf8');
  const issue = (name: string, issuer: string | undefined, extension: string): void => {
    const signer = issuer ? ['-CA', file(`${issuer}.pem`), '-CAkey', file(`${issuer}.key`)] : [];
    const own = ['-subj', `/CN=${name}`, '-addext', extension, '-keyout', file(`${name}.key`)];
    const request = ['req', '-x509', '-newkey', 'rsa:2048', '-noenc', '-days', '90'];
    execFileSync(toolPath('openssl'), [...request, ...signer, ...own, '-out', file(`${name}.pem`)], {
      stdio: 'pipe',
    });
  };
  issue('root', undefined, 'basicConstraints=critical,CA:true');
  issue('intermediate', 'root', 'basicConstraints=critical,CA:true');
  issue('localhost', 'intermediate', 'subjectAltName=DNS:localhost');
  const bundleFile = file('bundle.pem');
  writeFileSync(bundleFile, [...tls.rootCertificates, read('root.pem')].join('\n'));
  // Go and we read this one.
  process.env.SSL_CERT_FILE = bundleFile;
  return { cert: read('localhost.pem') + read('intermediate.pem'), key: read('localhost.key'), bundleFile };
}
