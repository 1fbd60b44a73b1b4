import { join } from 'node:path';
import { AwsClient } from 'aws4fetch';
import { condaPrefix } from '../../scripts/test-tools';
import { daemon } from '../support/databases';
import { tempFolder, until } from '../support/files';
import { freePort } from '../support/net';

export const S3_KEYS = { access_key_id: 'status', secret_access_key: 's3-s3cret/+key' };

/** MinIO, with the bucket `site`, which anyone may read, and the private bucket `replica`. */
export async function startMinio(host = '127.0.0.1') {
  const [address, folder] = [`${host}:${await freePort()}`, tempFolder()];
  const endpoint = `http://${address}`;
  const env = {
    HOME: folder,
    MINIO_ROOT_USER: S3_KEYS.access_key_id,
    MINIO_ROOT_PASSWORD: S3_KEYS.secret_access_key,
    MINIO_UPDATE: 'off',
    MINIO_BROWSER: 'off',
  };
  const ready = () =>
    until(() =>
      fetch(`${endpoint}/minio/health/cluster`).then(
        ({ ok }) => ok,
        () => false,
      ),
    );
  const server = await daemon(
    join(condaPrefix('minio'), 'bin/minio'),
    ['server', '--quiet', '--address', address, join(folder, 'data')],
    { env, ready, signal: 'SIGKILL' },
  );
  const client = new AwsClient({
    accessKeyId: S3_KEYS.access_key_id,
    secretAccessKey: S3_KEYS.secret_access_key,
    service: 's3',
    region: 'us-east-1',
  });
  const callIn = (bucket) => (method, path, body) =>
    client.fetch(`${endpoint}/${bucket}${path}`, { method, body });
  const call = callIn('site');
  const callReplica = callIn('replica');
  await Promise.all([call('PUT', ''), callReplica('PUT', '')]);
  const statement = {
    Effect: 'Allow',
    Principal: { AWS: ['*'] },
    Action: ['s3:GetObject'],
    Resource: ['arn:aws:s3:::site/*'],
  };
  await call('PUT', '?policy', JSON.stringify({ Version: '2012-10-17', Statement: [statement] }));
  const keys = async (bucket = 'site') =>
    [...(await (await callIn(bucket)('GET', '?list-type=2')).text()).matchAll(/<Key>(.*?)</g)].map(
      ([, key]) => key,
    );
  return { ...server, endpoint, call, callReplica, keys };
}
