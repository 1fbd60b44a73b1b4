// The Helm chart, against Kubernetes's own API server. There is no node, so no pod runs.
import { execFileSync } from 'node:child_process';
import { generateKeyPairSync } from 'node:crypto';
import { existsSync, readFileSync } from 'node:fs';
import { once } from 'node:events';
import https from 'node:https';
import { join } from 'node:path';
import { json } from 'node:stream/consumers';
import { beforeAll, expect, test } from 'vitest';
import { stringify } from 'yaml';
import { condaPrefix } from '../../scripts/test-tools';
import { ROOT, run } from '../support/command';
import { daemon } from '../support/databases';
import { tempFile, tempFolder, until, writeConfig } from '../support/files';
import { freePort, untilListening } from '../support/net';
import { LITESTREAM } from './instances';

const CHART = join(ROOT, 'docs/helm');
const TOKEN = 'kubernetes-token';
const programOf = (name) => join(condaPrefix('kubernetes'), 'bin', name);

/** The examples of the docs: one instance, and what a standby adds. */
const [ALONE, STANDBY] = [
  ...readFileSync(join(ROOT, 'docs/kubernetes.md'), 'utf8').matchAll(/```yaml\n(.*?)```/gs),
].map(([, text]) => tempFile('values.yaml', text));

let server;
const folder = tempFolder();
const authority = join(folder, 'apiserver.crt');

async function call(method, path, body = undefined) {
  const headers = { authorization: `Bearer ${TOKEN}`, 'content-type': 'application/json' };
  const request = https.request(server + path, { method, headers, ca: readFileSync(authority) });
  return json((await once(request.end(body && JSON.stringify(body)), 'response'))[0]);
}

function helm(...args) {
  const env = { HOME: folder, HELM_KUBEAPISERVER: server, HELM_KUBETOKEN: TOKEN, HELM_KUBECAFILE: authority };
  return execFileSync(programOf('helm'), args, { env, encoding: 'utf8', stdio: 'pipe' });
}

beforeAll(async () => {
  const [clients, peers, port] = [await freePort(), await freePort(), await freePort()];
  const etcd = `http://127.0.0.1:${clients}`;
  const etcdArgs = [
    `--data-dir=${folder}/etcd`,
    `--listen-client-urls=${etcd}`,
    `--advertise-client-urls=${etcd}`,
    `--listen-peer-urls=http://127.0.0.1:${peers}`,
  ];
  await daemon(programOf('etcd'), etcdArgs, { ready: () => untilListening(clients), signal: 'SIGKILL' });

  const { privateKey } = generateKeyPairSync('rsa', { modulusLength: 2048 });
  const key = tempFile('key.pem', privateKey.export({ type: 'pkcs1', format: 'pem' }));
  server = `https://127.0.0.1:${port}`;
  const flags = {
    'etcd-servers': etcd,
    'cert-dir': folder,
    'bind-address': '127.0.0.1',
    'advertise-address': '127.0.0.1',
    'secure-port': port,
    'endpoint-reconciler-type': 'none',
    'service-cluster-ip-range': '10.96.0.0/24',
    'token-auth-file': tempFile('tokens.csv', `${TOKEN},admin,1,system:masters\n`),
    'service-account-issuer': server,
    'service-account-key-file': key,
    'service-account-signing-key-file': key,
    // No controller runs that would make the default account.
    'disable-admission-plugins': 'ServiceAccount',
  };
  const isReady = async () =>
    existsSync(authority) &&
    (await call('GET', '/api/v1/namespaces/default').catch(() => ({}))).kind === 'Namespace';
  const args = Object.entries(flags).map(([name, value]) => `--${name}=${value}`);
  await daemon(programOf('kube-apiserver'), args, { ready: () => until(isReady), signal: 'SIGKILL' });
  const labels = { 'pod-security.kubernetes.io/enforce': 'restricted' };
  await call('POST', '/api/v1/namespaces', { metadata: { name: 'shop', labels } });
});

/** Installs or upgrades, and checks what a pod would get. */
async function apply(...valueFiles) {
  const values = valueFiles.flatMap((file) => ['--values', file]);
  expect(helm('lint', '--strict', CHART, ...values)).toContain('0 chart(s) failed');
  helm('upgrade', '--install', 'status', CHART, '--namespace', 'shop', ...values);
  const { spec } = await call('GET', '/apis/apps/v1/namespaces/shop/statefulsets/status');
  const volumes = [
    ...spec.template.spec.volumes,
    { name: 'data', persistentVolumeClaim: { claimName: 'data-status-0' } },
  ];
  const pod = { metadata: { name: 'status-0' }, spec: { ...spec.template.spec, volumes } };
  expect(await call('POST', '/api/v1/namespaces/shop/pods?dryRun=All', pod)).toMatchObject({ kind: 'Pod' });

  const { data: files } = await call('GET', '/api/v1/namespaces/shop/configmaps/status');
  const { data: secrets } = await call('GET', '/api/v1/namespaces/shop/secrets/status-variables');
  const variables = Object.entries(secrets).map(([name, value]) => [
    name,
    Buffer.from(value, 'base64').toString(),
  ]);
  const env = { ...Object.fromEntries(variables), POD_NAME: 'status-0', PATH: join(LITESTREAM, '..') };
  const { stdout, stderr } = await run(['validate', '--json', '-c', writeConfig(files['config.yaml'])], {
    env,
  });
  expect(stderr).toBe('');
  return {
    replicas: spec.replicas,
    probe: spec.template.spec.containers[0].readinessProbe,
    config: JSON.parse(stdout),
  };
}

test("the docs' values give one instance, and then two with a standby", async () => {
  expect(await apply(ALONE)).toMatchObject({
    replicas: 1,
    probe: { tcpSocket: {} },
    config: { server: { listen: ':8088' } },
  });
  expect(await apply(ALONE, STANDBY, tempFile('one.yaml', 'replicas: 1'))).toMatchObject({ replicas: 1 });
  expect(await apply(ALONE, STANDBY)).toMatchObject({
    replicas: 2,
    probe: { httpGet: { path: '/readyz' } },
    config: { standby: { address: 'http://status-0.status-instances.shop.svc:8088' } },
  });
  expect(
    (await call('GET', '/apis/policy/v1/namespaces/shop/poddisruptionbudgets/status')).spec.maxUnavailable,
  ).toBe(1);
});

test.each([
  [{ replicas: 2 }, 'More than one replica needs config.standby'],
  [{ image: { name: '' } }, 'Set image.name'],
  [{ secrets: { PIN: 12345678 } }, 'secrets.PIN must be text'],
])('%o is refused', (values, reason) => {
  expect(() =>
    helm('template', CHART, '--values', ALONE, '--values', tempFile('more.yaml', stringify(values))),
  ).toThrow(reason);
});
