// With a standby, a message leaves only once its text is in the replica. The next active instance then repeats it under
// the same id, if it repeats it at all. The web thread, which replicates, says when.
import { once } from 'node:events';
import { createBirpc } from 'birpc';
import { CLEARANCE_CHANNEL, type ClearanceCalls } from '@/lib/base/core/standby';
import { stopping } from '@/lib/base/host/stopping';
import type { Transport } from '@/lib/domain/outbox/dispatcher';

export function clearedTransport(): Transport {
  const channel = new BroadcastChannel(CLEARANCE_CHANNEL);
  const clearance = createBirpc<ClearanceCalls>(
    {},
    {
      post: (message) => channel.postMessage(message),
      on: (receive) => (channel.onmessage = ({ data }) => receive(data)),
      timeout: -1,
    },
  );
  const waiting = new Set<(isCleared: boolean) => void>();
  void once(stopping.signal, 'abort').then(() => waiting.forEach((resolve) => resolve(false)));

  /** A stop ends the wait. */
  function unlessStopped(asked: Promise<boolean>): Promise<boolean> {
    return new Promise((resolve) => {
      waiting.add(resolve);
      void asked.then((isCleared) => {
        waiting.delete(resolve);
        resolve(isCleared);
      });
    });
  }

  return async (parcel, words, queue) => {
    const asked = queue.isForCustomers ? clearance.clearCustomerMessage() : clearance.clearAlert();
    return (await unlessStopped(asked)) ? parcel.send(words) : [];
  };
}
