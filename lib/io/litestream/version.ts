import { execFile } from 'node:child_process';
import { promisify } from 'node:util';
import { SECOND_MS } from '@/lib/base/core/duration';
import { OperatorError } from '@/lib/base/core/errors';
import { oneLine } from '@/lib/base/core/text';
import { whyMissing } from '@/lib/io/programs/find';

/** The first version that can wait until a write is in the replica, and can follow a replica. */
const OLDEST = '0.5.9';
const INSTALL = `Install Litestream ${OLDEST} or later from https://litestream.io, or set standby.litestream to its path.`;

/** Throws an error for the operator unless `program` is a Litestream that we can work with. */
export async function assertTrusted(program: string): Promise<void> {
  const missing = whyMissing(program);
  if (missing) throw new OperatorError(`A standby needs Litestream, but ${missing}. ${INSTALL}`, 2);
  const { stdout } = await promisify(execFile)(program, ['version'], { timeout: 10 * SECOND_MS }).catch(
    () => ({ stdout: '' }),
  );
  const version = /^v?(\d+\.\d+\.\d+)/.exec(stdout)?.[1];
  if (!version)
    throw new OperatorError(
      `"${program} version" gives no version of Litestream, but "${oneLine(stdout, 80)}". ${INSTALL}`,
      2,
    );
  if (version.localeCompare(OLDEST, 'en', { numeric: true }) < 0)
    throw new OperatorError(
      `Litestream ${version} is too old to trust, since it cannot confirm that a change is in the replica. ${INSTALL}`,
      2,
    );
}
