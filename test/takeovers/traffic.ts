// What visitors and an operator do throughout, at every instance that is there.
import { setTimeout as pause } from 'node:timers/promises';
import { AS_ADMIN } from '../support/command';
import { rawGet } from '../support/net';

const VISIT_EVERY_MS = 400;
const CHANGE_EVERY_MS = 300;
const STALE_WORDS = 'Our monitoring is interrupted';

function repeating(everyMs, work) {
  let isStopped = false;
  const done = (async () => {
    while (!isStopped) await Promise.all([work(), pause(everyMs)]);
  })();
  return () => ((isStopped = true), done);
}

/** A request counts only if its instance was there from its start to its end. */
export function visit(instances) {
  const seen = { answers: 0, stale: 0, longestWaitMs: 0, failures: [], upAt: {} };
  async function look(instance) {
    if (instance.isAway) return;
    const askedAt = performance.now();
    const ask = (path) => rawGet(instance.address + path).catch((error) => ({ status: error.message }));
    const { interruptions } = instance;
    const [page, status] = await Promise.all([ask('/'), ask('/api/v1/status')]);
    if (instance.isAway || instance.interruptions !== interruptions) return;
    seen.answers += 2;
    seen.longestWaitMs = Math.max(seen.longestWaitMs, performance.now() - askedAt);
    if (page.status !== 200 || status.status !== 200)
      return seen.failures.push(`${instance.host}: ${page.status}, ${status.status}`);
    const { stale, status: overall, targets } = JSON.parse(status.text);
    const up = targets.filter((target) => target.status === 'up');
    seen.stale += Number(stale) + Number(page.text.includes(STALE_WORDS));
    if (stale && (overall === 'up' || up.length > 0))
      seen.failures.push(`${instance.host}: green while stale`);
    for (const { id } of up) seen.upAt[id] = Math.max(seen.upAt[id] ?? 0, askedAt);
  }
  const stops = instances.map((instance) => repeating(VISIT_EVERY_MS, () => look(instance)));
  return Object.assign(seen, { stop: () => Promise.all(stops.map((stop) => stop())) });
}

/** Posts silent updates to an incident, and edits a target, until it is stopped. Each change has a number of its own. */
export function change(instances, incidentId, firstNumber) {
  const made = { updates: [], edits: [], refused: 0, next: firstNumber };
  async function ask(instance, method, path, body) {
    const { interruptions } = instance;
    const answer = await rawGet(
      `${instance.address}/api/v1${path}`,
      AS_ADMIN,
      { method },
      JSON.stringify(body),
    ).catch(() => ({}));
    const isConfirmed = answer.status < 300;
    if (!isConfirmed && !instance.isAway && instance.interruptions === interruptions) made.refused++;
    return isConfirmed;
  }
  async function changeAt(instance) {
    if (instance.isAway) return;
    const number = made.next++;
    const message = `Change ${number}.`;
    if (number % 5 === 0) {
      const body = { name: `Added ${number}`, type: 'manual', public: false };
      if (await ask(instance, 'POST', '/targets', body)) made.edits.push(body.name);
    } else if (
      await ask(instance, 'POST', `/incidents/${incidentId}/updates`, {
        status: 'identified',
        message,
        notify: false,
      })
    )
      made.updates.push(message);
  }
  const stops = instances.map((instance) =>
    repeating(CHANGE_EVERY_MS * instances.length, () => changeAt(instance)),
  );
  return Object.assign(made, { stop: () => Promise.all(stops.map((stop) => stop())) });
}
