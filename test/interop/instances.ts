// Instances that share a bucket, each with a folder of its own.
import { join } from 'node:path';
import { condaPrefix } from '../../scripts/test-tools';
import { ADMIN, AS_ADMIN, launch, run, serving } from '../support/command';
import { tempFolder, until, withoutWaiting, writeConfig } from '../support/files';
import { freePort } from '../support/net';
import { S3_KEYS } from './object-store';

export const LITESTREAM = join(condaPrefix('litestream'), 'bin/litestream');

let groups = 0;

/** The `standby` section of a new group of instances, without the address. */
export function standbyIn({ endpoint }, more = {}) {
  const place = { bucket: 'replica', prefix: `group/${++groups}`, endpoint, ...S3_KEYS };
  return { ...place, litestream: LITESTREAM, takeover_after: '5s', ...more };
}

/** An instance that is not started yet. `options` are those of `launch`. */
export async function instanceOf(config, { host = '127.0.0.1', ...options } = {}) {
  const listen = `${host}:${await freePort()}`;
  const folder = tempFolder();
  const address = `http://${listen}`;
  const instance = {
    host,
    address,
    folder,
    prefix: config.standby?.prefix,
    database: join(folder, 'data/statuspage.db'),
    /** The log of all its runs. */
    runs: [],
    log: () => instance.runs.map(({ stderr }) => stderr).join(''),
    write(changes = {}) {
      const all = withoutWaiting({ ...config, ...changes });
      const server = { listen, admin: ADMIN, ...all.server };
      const standby = all.standby && { ...all.standby, address };
      instance.file = writeConfig({ scheduler: { interval: '1s' }, ...all, server, standby }, folder);
    },
    async start(more = {}) {
      instance.runs.push(launch(['serve', '-c', instance.file], { ...options, ...more }));
      const { call, get, json, text, statuses, stop, child } = await serving(instance.runs.at(-1));
      return Object.assign(instance, { call, get, json, text, statuses, stop, child });
    },
    run: (...args) => run([...args, '-c', instance.file]),
    /** The state of each instance, by its address, as this one is told. */
    async states() {
      const { instances = [] } = await instance.json('/api/v1/status', AS_ADMIN);
      return Object.fromEntries(instances.map((each) => [each.address, each.state]));
    },
  };
  instance.write();
  return instance;
}

/** Waits until one of `instances` is active, the others are ready, and all answer from it. Returns that one. */
export function settled(instances, timeout = 90_000) {
  return until(async () => {
    const views = await Promise.all(instances.map((each) => each.states()));
    const active = instances.find(({ address }) => views[0][address] === 'active');
    const agrees = (view) =>
      instances.every((each) => view[each.address] === (each === active ? 'active' : 'ready'));
    return views.every(agrees) && active;
  }, timeout);
}

/** The first instance is the active one. */
export async function startGroup(config, count = 2) {
  const instances = [];
  while (instances.length < count) instances.push(await (await instanceOf(config)).start());
  await settled(instances);
  return instances;
}
