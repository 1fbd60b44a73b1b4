import { AsyncLocalStorage } from 'node:async_hooks';

type Storage = AsyncLocalStorage<unknown>;

/**
 * Next.js and React keep a render's state in AsyncLocalStorage. Before Node 24, one that has been used once adds
 * hooks to every later tick and socket write, and so to every cached answer. The returned function runs a render,
 * and turns them off when none is left; their next use turns them on again.
 */
export function contextsOnDemand(): <Value>(render: () => Promise<Value>) => Promise<Value> {
  const used = new Set<Storage>();
  const { run } = AsyncLocalStorage.prototype;
  // React makes its own from node:async_hooks, so this is the only place where all of them pass.
  AsyncLocalStorage.prototype.run = function (this: Storage, ...args: Parameters<Storage['run']>) {
    used.add(this);
    return run.apply(this, args);
  };
  let running = 0;
  return async (render) => {
    running++;
    try {
      return await render();
    } finally {
      if (--running === 0) for (const storage of used) storage.disable();
    }
  };
}
