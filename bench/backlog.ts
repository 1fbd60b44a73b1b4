// What waiting alerts and mail cost the thread that also schedules the checks.
import { once } from 'node:events';
import { createServer } from 'node:http';
import { lowerMedian } from '@/lib/base/core/lists';
import { incidentTopic } from '@/lib/base/core/mailing';
import { createLog } from '@/lib/base/host/logger';
import { Sender } from '@/lib/threads/worker/sender';
import { msFor, secondsFor, show } from './figures';
import { startRecording } from './outages';
import { freePort } from './processes';
import { addSubscriber } from './subscribers';

const RECIPIENTS = ['ops@shop.test', 'oncall@shop.test', 'boss@shop.test'];

/** The DOWN of all targets cannot be delivered, and their recoveries wait behind it. */
async function msForTick(folder: string, count: number): Promise<number> {
  const smtp = { host: '127.0.0.1', port: await freePort(), from: 'status@shop.test', to: RECIPIENTS };
  const { store, config, record, now, close } = await startRecording(folder, `stuck-${count}`, count, {
    notifier: { group_wait: '0s', smtp },
  });
  const sender = new Sender(store, config, await createLog('silent'), { now });
  record('down');
  record('up');
  await sender.deliver();
  const ticks = [];
  while (ticks.length < 9) ticks.push(await msFor(() => sender.deliver()));
  if (store.outbox.latest(1)[0]?.state !== 'pending') throw new Error('Nothing is waiting.');
  close();
  return lowerMedian(ticks);
}

/** Without a `group_interval`, each alert of one target is a message of its own. */
async function msForMessage(folder: string, count: number): Promise<number> {
  let arrived = 0;
  const port = await freePort();
  const receiver = createServer((request, response) =>
    request.resume().on('end', () => response.end(`${++arrived}`)),
  ).listen(port, '127.0.0.1');
  await once(receiver, 'listening');
  const { store, config, record, now, close } = await startRecording(folder, `backlog-${count}`, 1, {
    incidents: { relapse_window: 0 },
    notifier: {
      group_wait: '0s',
      group_interval: '0s',
      channels: [{ name: 'hook', type: 'webhook', url: `http://127.0.0.1:${port}/` }],
    },
  });
  for (let index = 0; index < count; index++) record(index % 2 ? 'up' : 'down');
  const sender = new Sender(store, config, await createLog('silent'), { now });
  const ms = await msFor(() => sender.deliver());
  if (arrived !== count) throw new Error(`Only ${arrived} of ${count} messages arrived.`);
  receiver.close();
  close();
  return ms / count;
}

/** One subscriber has had `count` mails, and as many are waiting. */
async function msForNextMail(folder: string, count: number): Promise<number> {
  const { store, now, close } = await startRecording(folder, `mail-${count}`, 1, { notifier: {} });
  const next = (): number =>
    store.mailings.dueMail('mailing', { now: now(), latest: Infinity, limit: 200 })[0]?.id ?? 0;
  store.write(() => {
    const subscriberId = addSubscriber(store, 'ann@home.test', now());
    for (let index = 0; index < 2 * count; index++) {
      const id = store.mailings.add({
        topic: incidentTopic(index),
        updateId: null,
        label: 'Detected',
        createdAt: now(),
      });
      store.mailings.address(id, [subscriberId], '', now());
      if (index < count) store.deliveries.change(next(), { state: 'delivered' });
    }
  });
  if (!next()) throw new Error('No mail is waiting.');
  const seconds = lowerMedian(Array.from({ length: 9 }, () => secondsFor(next)));
  close();
  return seconds * 1000;
}

export async function backlog(folder: string): Promise<void> {
  const few = await msForTick(folder, 1000);
  const many = await msForTick(folder, 4000);
  show('Each second, with 4,000 outages waiting for mail', many, 'ms', ['1,000', few]);
  const short = await msForMessage(folder, 500);
  const long = await msForMessage(folder, 2000);
  show('Sending one of 2,000 waiting messages', long, 'ms', ['one of 500', short]);
  const small = await msForNextMail(folder, 1000);
  const large = await msForNextMail(folder, 4000);
  show("Finding the next of a subscriber's 4,000 waiting mails", large, 'ms', ['of 1,000', small]);
}
