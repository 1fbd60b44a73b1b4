import { mkdtempSync, rmSync } from 'node:fs';
import { cpus, tmpdir } from 'node:os';
import { join } from 'node:path';
import { footprint } from './footprint';

console.log(`Node ${process.version}, ${cpus().length} cores of ${cpus()[0]?.model}\n`);
const folder = mkdtempSync(join(tmpdir(), 'statuspage-bench-'));
try {
  await footprint(folder);
} finally {
  rmSync(folder, { recursive: true });
}
