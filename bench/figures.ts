import { join } from 'node:path';
import { INSTALL_ROOT } from '@/lib/host/install';

export const COMMAND = join(INSTALL_ROOT, 'bin/statuspage.cjs');

export function show(
  what: string,
  value: number,
  unit: string,
  reference?: [name: string, value: number],
): void {
  const ratio =
    reference &&
    `${(value / reference[1]).toFixed(1)} × ${reference[0]} (${reference[1].toFixed(1)} ${unit})`;
  console.log(`${what.padEnd(40)} ${value.toFixed(1).padStart(8)} ${unit.padEnd(3)} ${ratio ?? ''}`);
}
