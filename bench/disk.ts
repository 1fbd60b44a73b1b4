// What checks write to the disk.
import { setTimeout as pause } from 'node:timers/promises';
import { show } from './figures';
import { seed } from './history';
import { serve, writeConfig } from './processes';
import { Targets } from './targets';

const TARGETS = 50;
const INTERVAL_MS = 10_000;
/** The first purge is over by then. */
const WARM_UP_MS = 70_000;
/** Long enough for blocks to be closed, and for the write-ahead log to be copied into the database. */
const MEASURED_MS = 480_000;

export async function disk(folder: string): Promise<void> {
  const targets = await Targets.overHttps(folder);
  const file = writeConfig(folder, 'disk', {
    scheduler: { interval_ms: INTERVAL_MS },
    targets: targets.list(TARGETS, TARGETS),
  });
  seed(file, 90);
  const ours = serve(file);
  await ours.url();
  await pause(WARM_UP_MS);
  const bytes = ours.writtenBytes();
  const count = targets.count();
  await pause(MEASURED_MS);
  const written = ours.writtenBytes() - bytes;
  show('Written for one check', written / 1000 / (targets.count() - count), 'KB');
  show('In a day', (written / 1e6) * (86_400_000 / MEASURED_MS), 'MB');
  await ours.stop();
}
