import { createHmac } from 'node:crypto';
import { describe, expect, test } from 'vitest';
import { subjectOf } from '@/lib/domain/alerts/message';
import { firing, group, inbound, InboundRig } from '../../support/inbound';

const secret = 'signing-s3cret';
const sign = (text, key = secret) => createHmac('sha256', key).update(text).digest('hex');

async function statusesAfter(rig, bodies) {
  const statuses = [];
  for (const body of bodies) statuses.push(await rig.send(body));
  return statuses;
}

test("Grafana's signature is required with a secret, and its timestamp must be recent", async () => {
  const rig = new InboundRig([inbound('Shop', { secret })]);
  const body = JSON.stringify(group([firing('Dead')]));
  const post = (signature, timestamp = undefined) =>
    rig.post(body, {
      headers: { 'x-grafana-alerting-signature': signature, 'x-grafana-alerting-timestamp': timestamp },
    });
  const now = Math.round(Date.now() / 1000);
  for (const wrong of [undefined, 'zz', sign(body, 'other'), sign(`${body} `)])
    expect(await post(wrong)).toBe(401);
  expect(await post(sign(body), `${now}`)).toBe(401);
  expect(await post(sign(`${now - 3600}:${body}`), `${now - 3600}`)).toBe(401);
  await rig.run('1s');
  expect(rig.shown.status).toBe('unknown');
  expect(await post(sign(body))).toBe(200);
  expect(await post(sign(`${now}:${body}`), `${now}`)).toBe(200);
});

describe('pagerduty', () => {
  const event = (type, minute, data = {}) => ({
    event: {
      event_type: `incident.${type}`,
      occurred_at: new Date(Date.UTC(2026, 2, 10, 12, minute)).toISOString(),
      data: {
        id: 'Q1',
        title: 'Cards fail',
        urgency: 'high',
        priority: null,
        service: { id: 'P1', summary: 'Shop' },
        ...data,
      },
    },
  });
  const format = 'pagerduty';

  test('an incident counts by its priority, in the order in which things happened', async () => {
    const rig = new InboundRig([
      inbound('Shop', { format, match: { service: 'Shop' }, severity: { P3: 'degraded' } }),
    ]);
    const steps = [
      [{ event: { event_type: 'pagey.ping', data: {} } }, 'up'],
      [event('triggered', 0, { id: 'Q2', service: { summary: 'Mail' } }), 'up'],
      [event('triggered', 0), 'down'],
      [event('annotated', 1, { id: undefined }), 'down'],
      [event('priority_updated', 2, { priority: { summary: 'P3' } }), 'degraded'],
      [event('triggered', 0), 'degraded'],
      [event('resolved', 3), 'up'],
      [event('triggered', 0), 'up'],
      [event('priority_updated', 4, { status: 'resolved' }), 'up'],
      [event('reopened', 5), 'down'],
      [event('resolved', 3), 'down'],
    ];
    expect(
      await statusesAfter(
        rig,
        steps.map(([body]) => body),
      ),
    ).toEqual(steps.map(([, status]) => status));
    rig.wait('3d');
    await rig.run('1s');
    expect(rig.shown).toMatchObject({ status: 'down', reason: '1 alert is firing. Incident Q1: Cards fail' });
  });

  test('one matching signature is enough', async () => {
    const rig = new InboundRig([inbound('Shop', { format, secret })]);
    const body = JSON.stringify(event('triggered', 0));
    const post = (list) => rig.post(body, { headers: { 'x-pagerduty-signature': list } });
    expect(await post(undefined)).toBe(401);
    expect(await post(`v1=${sign(body, 'old')}`)).toBe(401);
    expect(await post(`v1=${sign(body, 'old')}, v1=${sign(body)}`)).toBe(200);
  });

  test('an incident that our own channel opened does not keep the outage open', async () => {
    const channels = [{ name: 'pager', type: 'pagerduty', routing_key: 'k', url: 'http://127.0.0.1:1/' }];
    const rig = new InboundRig([inbound('Shop', { format })], {
      notifier: { down_threshold: '0s', channels },
    });
    await rig.send(event('triggered', 0));
    const [{ facts }] = rig.store.outbox.pending();
    await rig.send(event('triggered', 1, { id: 'Q2', incident_key: subjectOf(facts).key }));
    await rig.send(event('triggered', 1, { id: 'Q3', incident_key: null, title: '[Status] DOWN: Shop' }));
    expect(await rig.send(event('resolved', 2))).toBe('up');
    expect(await rig.send(event('triggered', 3, { id: 'Q4', incident_key: 'f'.repeat(32) }))).toBe('down');
  });
});

describe('json', () => {
  const rigFor = (keys) => new InboundRig([inbound('Shop', { format: 'json', ...keys })]);

  test("Datadog's transitions, of which none reopens a cycle that has recovered", async () => {
    const rig = rigFor({ key: '$.cycle', state: '$.transition' });
    const steps = Object.entries({
      ...{ Warn: 'degraded', Renotify: 'degraded', Triggered: 'down', 'No Data': 'unknown' },
      ...{ 'Re-Warn': 'degraded', 'Re-No Data': 'unknown', 'Re-Triggered': 'down', Recovered: 'up' },
    });
    const bodies = steps.map(([transition]) => ({ cycle: 'c1', transition }));
    expect(await statusesAfter(rig, bodies)).toEqual(steps.map(([, status]) => status));
    expect(await rig.send({ cycle: 'c1', transition: 'Triggered' })).toBe('up');
    expect(await rig.send({ cycle: 'c2', transition: 'Triggered' })).toBe('down');
  });

  test("UptimeRobot's numbers, with one key for every outage, and in order if they have a time", async () => {
    const rig = rigFor({ key: 'monitorID', state: 'alertType', match: { monitorID: 77 } });
    const bodyOf = (alertType, time = undefined) => ({ monitorID: 77, alertType, time });
    const untimed = [1, '2', 3, '1', 3, 2].map((type) => bodyOf(type));
    expect(await statusesAfter(rig, untimed)).toEqual(['down', 'up', 'up', 'down', 'down', 'up']);
    const timed = [bodyOf(1, 100), bodyOf(2, 200), bodyOf(1, 100), bodyOf(1, 300), bodyOf(2, 200)];
    expect(await statusesAfter(rig, timed)).toEqual(['down', 'up', 'up', 'down', 'down']);
  });

  test('a missing value, an unknown state and a large body are refused', async () => {
    const rig = rigFor({ key: '$.alert.id', state: '$.state' });
    expect(await rig.post({ state: 'firing' })).toBe(400);
    expect(await rig.post({ alert: { id: 1 }, state: 'sideways' })).toBe(400);
    expect(await rig.post({ alert: { id: 1 }, state: 'firing', log: 'x'.repeat(300_000) })).toBe(413);
    expect(await rig.send({ alert: { id: 1 }, state: 'firing' })).toBe('down');
  });
});
