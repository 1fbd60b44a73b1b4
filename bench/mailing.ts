// One update to 10,000 subscribers, and an operator's alert in the middle of it.
import { setTimeout as pause } from 'node:timers/promises';
import { SMTPServer } from 'smtp-server';
import { show } from './figures';
import { seed } from './history';
import { freePort, serve, until, writeConfig } from './processes';
import { addSubscribers } from './subscribers';
import { Targets } from './targets';

const READERS = 10_000;
const CONNECTIONS = 4;
const MAILS_A_MINUTE = 12_000;
const OPERATOR = 'ops@shop.test';
const TOKEN = 'bench';

export async function mailing(folder: string): Promise<void> {
  const targets = await Targets.overHttps(folder);
  const port = await freePort();
  const got = { readers: 0, alerts: 0, connections: 0 };
  const smtp = new SMTPServer({
    authOptional: true,
    disabledCommands: ['STARTTLS'],
    disableReverseLookup: true,
    onConnect: (_, done) => (got.connections++, done()),
    onData(stream, { envelope }, done) {
      stream
        .resume()
        .on('end', () => (got[envelope.rcptTo[0]?.address === OPERATOR ? 'alerts' : 'readers']++, done()));
    },
  }).listen(port, '127.0.0.1');
  const file = writeConfig(folder, 'mailing', {
    server: { public_url: 'http://status.test', admin: { token: TOKEN } },
    scheduler: { interval: '1s', down_after_failures: 1 },
    notifier: {
      down_threshold: '0s',
      group_wait: '0s',
      group_interval: '0s',
      smtp: { host: '127.0.0.1', port, to: OPERATOR },
    },
    subscribers: { enabled: true, mails_per_minute: MAILS_A_MINUTE, connections: CONNECTIONS },
    targets: targets.list(3, 1),
  });
  seed(file, 90);
  addSubscribers(file, READERS);
  const ours = serve(file);
  const url = await ours.url();

  async function alertMs(failing: number): Promise<number> {
    let failedAt: number | undefined;
    targets.answer = (index) => (
      index === failing && (failedAt ??= performance.now()),
      index > 0 && index <= failing ? 500 : 200
    );
    await until(() => got.alerts === failing, 5);
    return performance.now() - (failedAt ?? NaN);
  }
  const calmMs = await alertMs(1);
  const began = performance.now();
  const body = JSON.stringify({ title: 'Slow', message: 'We are on it.', targets: { t0: 'degraded' } });
  await fetch(`${url}/api/v1/incidents`, {
    method: 'POST',
    headers: { authorization: `Bearer ${TOKEN}` },
    body,
  });
  show('Posting the update', performance.now() - began, 'ms');
  await pause(5000);
  show('From a failure to its DOWN, during the mailing', await alertMs(2), 'ms', ['before it', calmMs]);
  await until(() => got.readers >= READERS);
  show('Mails a minute', (READERS * 60_000) / (performance.now() - began), '', [
    'the set rate',
    MAILS_A_MINUTE,
  ]);
  show('Connections opened', got.connections, '');
  await ours.stop();
  smtp.close();
}
