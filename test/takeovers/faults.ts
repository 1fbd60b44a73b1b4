// Each fault begins on the active instance, and returns what ends it. `group` has the instances and MinIO.
import { rmSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'vitest';

const bucketPort = ({ minio }) => new URL(minio.endpoint).port;

function goAway(instance) {
  instance.isAway = true;
  instance.interruptions++;
}

async function kill(instance) {
  goAway(instance);
  instance.machine.signalAll('SIGKILL');
  await instance.stop('SIGKILL');
  return () => bringBack(instance);
}

async function bringBack(instance) {
  await instance.start();
  instance.isAway = false;
}

/**
 * `outcome` is `takeover`, `hand-over`, or `stays` if the active instance must remain so. With `isApart`, it runs on, and
 * nothing can tell it of the takeover.
 */
export const FAULTS = {
  kill: { outcome: 'takeover', begin: kill },
  'kill, and lose the disk': {
    outcome: 'takeover',
    async begin(active) {
      const end = await kill(active);
      rmSync(join(active.folder, 'data'), { recursive: true });
      return end;
    },
  },
  freeze: {
    outcome: 'takeover',
    begin(active) {
      goAway(active);
      active.machine.signalAll('SIGSTOP');
      return () => {
        active.machine.signalAll('SIGCONT');
        active.isAway = false;
      };
    },
  },
  'cut from the bucket': {
    outcome: 'takeover',
    begin(active, group) {
      active.machine.cutFromPort(bucketPort(group));
      return active.machine.mend;
    },
  },
  'cut from the others': {
    outcome: 'stays',
    begin(active) {
      active.machine.cutFromOthers();
      return active.machine.mend;
    },
  },
  'cut from both': {
    outcome: 'takeover',
    isApart: true,
    begin(active, group) {
      active.machine.cutFromPort(bucketPort(group));
      active.machine.cutFromOthers();
      return active.machine.mend;
    },
  },
  'stop the bucket': {
    outcome: 'stays',
    async begin(_, { minio }) {
      await minio.stop();
      return minio.start;
    },
  },
  // The store refuses a request whose time is off by more than 15 minutes.
  'skew its clock by 20 minutes': {
    outcome: 'takeover',
    begin(active) {
      active.clock.set('-20m');
      return () => active.clock.set('+0');
    },
  },
  "skew the standbys' clocks by 10 minutes, and kill": {
    outcome: 'takeover',
    async begin(active, { instances }) {
      const standbys = instances.filter((each) => each !== active);
      standbys.forEach(({ clock }, index) => clock.set(index === 0 ? '+10m' : '-10m'));
      const end = await kill(active);
      return () => {
        for (const { clock } of standbys) clock.set('+0');
        return end();
      };
    },
  },
  'stop cleanly': {
    outcome: 'hand-over',
    async begin(active) {
      goAway(active);
      const exited = active.stop();
      return async () => {
        expect(await exited).toBe(0);
        await bringBack(active);
      };
    },
  },
};
