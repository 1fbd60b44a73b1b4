import { addReaders } from './readers';
import { fake, Rig } from './rig';
import { startSmtp } from './smtp';

/** A rig with subscribers and a real mail server. `server` has that server's options. */
export async function shopWithSubscribers(subscribers = {}, server = {}) {
  const smtp = await startSmtp(server);
  const rig = new Rig({
    server: { public_url: 'https://status.test/up' },
    scheduler: { interval: '1m', recheck: '1m' },
    notifier: { down_threshold: '3m', smtp: { ...smtp.settings, to: [] } },
    subscribers: { enabled: true, mails_per_minute: 600_000, ...subscribers },
    targets: [fake('Web'), fake('Pay'), fake('Vault', { public: false })],
  });
  return Object.assign(rig, {
    smtp,
    deliverMail: () => rig.sender.deliver(rig.sender.mail),
    add: (name, ...ids) =>
      addReaders(
        rig.store,
        [`${name}@home.test`],
        ids.length ? rig.store.targets.withIds(ids).map(({ key }) => key) : null,
        rig.now,
      ),
    /** One tick of the worker. */
    async deliver() {
      rig.tick();
      await rig.sender.deliver();
    },
    /** Delivers to subscribers, and gives what has arrived since the last time, as `name subject`. `rig.last` has the mails. */
    async arrived() {
      rig.tick();
      await rig.deliverMail();
      rig.last = smtp.mails.splice(0);
      return rig.last
        .map(
          ({ recipients, subject }) =>
            `${recipients.join().split('@')[0]} ${subject.replace('[Status] ', '')}`,
        )
        .sort();
    },
  });
}
