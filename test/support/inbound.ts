import { parseDuration } from '@/lib/base/core/duration';
import { InboundReceiver } from '@/lib/routes/api/inbound-receiver';
import { withBodyFrom } from '@/lib/routes/http/body';
import { InboundTargets } from '@/lib/threads/worker/inbound';
import { hook, Rig } from './rig';

export const TOKEN = 'alerts-0123456789abcdef';

export const inbound = (name, keys = {}) => ({ name, type: 'inbound', token: TOKEN, ...keys });

/** An alert as Alertmanager sends it. Its episode began `minute` minutes after noon. */
export function firing(name, labels = {}, minute = 0) {
  return {
    status: 'firing',
    fingerprint: name,
    labels: { alertname: name, ...labels },
    annotations: {},
    startsAt: new Date(Date.UTC(2026, 2, 10, 12, minute)).toISOString(),
    endsAt: '0001-01-01T00:00:00Z',
  };
}

export function resolved(alert) {
  return {
    ...alert,
    status: 'resolved',
    endsAt: new Date(Date.parse(alert.startsAt) + 30_000).toISOString(),
  };
}

export const group = (alerts, more = {}) => ({ groupKey: '{}:{}', truncatedAlerts: 0, alerts, ...more });

/** The real receiver and the worker's part, on a clock that the test moves. */
export class InboundRig extends Rig {
  constructor(targets, more = {}) {
    super({ notifier: { down_threshold: '5m', channels: [hook('chat')] }, targets, ...more });
  }

  open() {
    this.inbound = undefined;
    super.open();
  }

  configure(changes) {
    super.configure(changes);
    this.inbound ??= new InboundTargets(this.store, this.recorder);
    this.inbound.configure(this.watched, this.config, this.now);
    const { worker } = this.adminService.parts;
    const { post } = worker;
    worker.post = (message) =>
      message.type === 'inbound' ? this.inbound.noteEvent(message.sender) : post(message);
    this.receiver = new InboundReceiver(this.adminService, () => this.now);
  }

  /** Gives the answer's status. The worker has not seen the event yet. */
  async post(body, { token = TOKEN, headers = {}, address = 'here' } = {}) {
    const bytes = Buffer.from(typeof body === 'string' ? body : JSON.stringify(body));
    const front = { readBody: async (_, maxBytes) => (bytes.length > maxBytes ? 'too-large' : bytes) };
    const request = withBodyFrom(front, { headers });
    return this.receiver.answer({ request, params: { token }, actor: { address } }).then(
      ({ status }) => status,
      (error) => error.httpStatus ?? Promise.reject(error),
    );
  }

  /** Posts, lets a second pass, and gives the first target's status. */
  async send(body, options = {}) {
    const status = await this.post(body, options);
    if (status !== 200) throw new Error(`The event was answered with ${status}.`);
    await this.run('1s');
    return this.shown.status;
  }

  async run(length, obstacle = undefined) {
    await this.inbound.match(this.now);
    for (const end = this.now + parseDuration(length); this.now < end;) {
      this.inbound.record(this.now, obstacle);
      this.now = Math.min(end, this.now + 30_000);
    }
    this.inbound.record(this.now, obstacle);
  }

  get shown() {
    return this.api('target', this.config.targets[0].id, '', 'admin');
  }
}
