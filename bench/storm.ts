// Many outages at once: the time to record them, their incident and their alerts.
import { secondsFor, show } from './figures';
import { startRecording } from './outages';

async function recordStorm(folder: string, count: number): Promise<Record<'down' | 'up', number>> {
  const { store, record, close } = await startRecording(folder, `storm-${count}`, count, {
    notifier: { channels: [{ name: 'hook', type: 'webhook', url: 'http://127.0.0.1:1/' }] },
  });
  const seconds = { down: secondsFor(() => record('down')), up: secondsFor(() => record('up')) };
  if (store.backlog.size().deliveries !== 2 * count)
    throw new Error('Not every outage has its DOWN and its RECOVERY.');
  close();
  return seconds;
}

export async function storm(folder: string): Promise<void> {
  const few = await recordStorm(folder, 1000);
  const many = await recordStorm(folder, 4000);
  show('Recording 4,000 outages', many.down, 's', ['1,000', few.down]);
  show('Recording their recoveries', many.up, 's', ['1,000', few.up]);
}
