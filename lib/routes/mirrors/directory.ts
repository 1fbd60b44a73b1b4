import { chmod, lstat, mkdir, readdir, readFile, rename, rm, rmdir, writeFile } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { MINUTE_MS } from '@/lib/base/core/duration';
import { codeOf, describeFileError } from '@/lib/base/core/errors';
import type { Destination } from './destination';

const PARTIAL = '.statuspage-partial-';

function unlessMissing(error: unknown): undefined {
  if (codeOf(error) !== 'ENOENT') throw error;
  return undefined;
}

/** Whatever our umask, a web server must be able to read what we make. */
async function makeFolder(folder: string): Promise<void> {
  const first = await mkdir(folder, { recursive: true });
  for (let made = folder; first && made.length >= first.length; made = dirname(made))
    await chmod(made, 0o755);
}

/**
 * Removes the partial files of a killed process. A recent file stays, since the `publish` command may be writing it.
 */
async function removeLeftovers(root: string): Promise<void> {
  for (const name of (await readdir(root)).filter((each) => each.startsWith(PARTIAL))) {
    const { mtimeMs = Infinity } = (await lstat(join(root, name)).catch(unlessMissing)) ?? {};
    if (Date.now() - mtimeMs > MINUTE_MS) await rm(join(root, name), { force: true });
  }
}

export function directoryDestination(root: string): Destination {
  const partial = join(root, `${PARTIAL}${process.pid}`);
  const explained = async <Value>(path: string, work: (file: string) => Promise<Value>): Promise<Value> => {
    try {
      return await work(join(root, path));
    } catch (error) {
      throw new Error(`Cannot use ${join(root, path)}: ${describeFileError(error)}.`, { cause: error });
    }
  };
  return {
    concurrency: 1,
    read: (path) =>
      explained(path, (file) =>
        removeLeftovers(root)
          .then(() => readFile(file, 'utf8'))
          .catch(unlessMissing),
      ),
    has: (path) => explained(path, async (file) => (await lstat(file).catch(unlessMissing)) !== undefined),
    write: (path, { body }) =>
      explained(path, async (file) => {
        await makeFolder(dirname(file));
        await writeFile(partial, body);
        await chmod(partial, 0o644);
        await rename(partial, file);
      }),
    remove: (path) =>
      explained(path, async (file) => {
        await rm(file, { force: true });
        // Remove empty folders too, since a folder's name would still reveal what was there.
        for (let folder = dirname(file); folder !== root; folder = dirname(folder))
          if (
            await rmdir(folder).then(
              () => false,
              () => true,
            )
          )
            break;
      }),
  };
}
