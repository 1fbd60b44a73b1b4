import { renameSync } from 'node:fs';
import { toolPath } from '../../scripts/test-tools';
import { tempFile } from './files';

/** The environment for a process whose clock is off by an offset such as `+10y`. `set` changes that while it runs. */
export function wrongClock(offset) {
  const file = tempFile('clock', offset);
  const env = {
    LD_PRELOAD: toolPath('faketime'),
    FAKETIME_TIMESTAMP_FILE: file,
    FAKETIME_CACHE_DURATION: '1',
    FAKETIME_DONT_FAKE_MONOTONIC: '1',
    NO_FAKE_STAT: '1',
  };
  return { env, set: (next) => renameSync(tempFile('clock', next), file) };
}
