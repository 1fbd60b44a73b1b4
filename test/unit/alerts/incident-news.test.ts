import { expect, test } from 'vitest';
import { decideIncident } from '@/lib/domain/subscribers/decide-incident';

function endedWith(secondState) {
  const service = (key, state) => ({ key, state, from: 10, announcedAt: 20, isHeld: false });
  return { state: 'over', services: [service(1, 'up'), service(2, secondState)], unlistedKeys: [] };
}

test('an incident is ended once, also if one of its services fails in another at that time', () => {
  const follower = (position) => ({ targetKeys: null, confirmedAt: 0, position });
  const heardOfFirst = { told: { services: { 1: 'down' } }, isOpen: true, at: 15 };
  const end = decideIncident(endedWith('failing-elsewhere'), follower(heardOfFirst));
  expect(end.isOpen).toBe(false);
  expect(
    decideIncident(endedWith('up'), follower({ told: end.told, isOpen: false, at: 30 })),
  ).toBeUndefined();
});
