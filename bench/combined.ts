// What combined services cost beside their members. Both processes run at once, so that they meet the same machine.
import { setTimeout as pause } from 'node:timers/promises';
import { show } from './figures';
import { serve, writeConfig } from './processes';
import { Targets } from './targets';

const MEMBERS = 10_000;
const MEMBERS_EACH = 10;
const INTERVAL_MS = 10_000;

const WHOLES = Array.from({ length: MEMBERS / MEMBERS_EACH }, (_, whole) => ({
  name: `Combined ${whole}`,
  type: 'combined',
  of: Array.from({ length: MEMBERS_EACH }, (_, member) => `t${whole * MEMBERS_EACH + member}`),
}));

async function cpuMsForOneCheck(folder: string, name: string, wholes: object[]): Promise<number> {
  const targets = await Targets.overHttp();
  const ours = serve(
    writeConfig(folder, name, {
      scheduler: { interval_ms: INTERVAL_MS },
      targets: [...targets.list(MEMBERS, 0), ...wholes],
    }),
  );
  await ours.url();
  await pause(3 * INTERVAL_MS);
  const cpuMs = ours.cpuMs();
  targets.startCounting();
  await pause(6 * INTERVAL_MS);
  const each = (ours.cpuMs() - cpuMs) / targets.count();
  const { counts } = (await (await fetch(`${await ours.url()}/api/v1/status`)).json()) as {
    counts: { up: number };
  };
  if (counts.up !== wholes.length)
    throw new Error(`${counts.up} of ${wholes.length} combined services are up.`);
  await ours.stop();
  return each;
}

export async function combined(folder: string): Promise<void> {
  const [alone, together] = await Promise.all([
    cpuMsForOneCheck(folder, 'members', []),
    cpuMsForOneCheck(folder, 'combined', WHOLES),
  ]);
  show("CPU for one member's check", together, 'ms', ['without combined services', alone]);
}
