import { mkdtempSync, rmSync } from 'node:fs';
import { cpus, tmpdir } from 'node:os';
import { join } from 'node:path';
import { footprint } from './footprint';
import { importing } from './import';

console.log(`Node ${process.version}, ${cpus().length} cores of ${cpus()[0]?.model}\n`);
const asked = process.argv.slice(2);
const folder = mkdtempSync(join(tmpdir(), 'statuspage-bench-'));
try {
  for (const [name, bench] of Object.entries({ import: importing, footprint })) {
    if (asked.length === 0 || asked.includes(name)) await bench(folder);
  }
} finally {
  rmSync(folder, { recursive: true });
}
