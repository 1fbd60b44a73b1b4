// Hosts in network namespaces, on a bridge on which the test itself has the first address.
import { execFileSync } from 'node:child_process';
import { toolPath } from '../../scripts/test-tools';

export const OWN_ADDRESS = '10.77.0.1';

function ip(line, input = undefined) {
  return execFileSync(toolPath('ip'), line.split(' '), { encoding: 'utf8', input });
}

export function makeNetwork(count) {
  if (ip('route show').trim())
    throw new Error('This test needs a network of its own. Run "npm run test:takeovers".');
  for (const line of [
    'link add bridge0 type bridge',
    `address add ${OWN_ADDRESS}/24 dev bridge0`,
    'link set bridge0 up',
  ])
    ip(line);
  return Array.from({ length: count }, (_, index) => {
    const name = `host${index}`;
    const address = `10.77.0.${index + 2}`;
    ip(`netns add ${name}`);
    ip(`link add ${name} type veth peer name eth0 netns ${name}`);
    ip(`link set ${name} master bridge0 up`);
    for (const line of [`address add ${address}/24 dev eth0`, 'link set eth0 up', 'link set lo up'])
      ip(`-n ${name} ${line}`);
    const nft = (rules) => ip(`netns exec ${name} ${toolPath('nft')} -f -`, rules);
    const drop = (out, into) =>
      nft(`table ip cut {
        chain sent { type filter hook output priority 0; ${out} drop; }
        chain received { type filter hook input priority 0; ${into} drop; }
      }`);
    return {
      address,
      through: [toolPath('ip'), 'netns', 'exec', name],
      /** Every process on this host was started by the test, or by the instance there. */
      signalAll(signal) {
        for (const pid of ip(`netns pids ${name}`).match(/\d+/g) ?? []) {
          try {
            process.kill(Number(pid), signal);
          } catch (error) {
            if (error.code !== 'ESRCH') throw error;
          }
        }
      },
      // Packets are dropped without an answer, as in a real partition.
      cutFromPort: (port) => drop(`tcp dport ${port}`, `tcp sport ${port}`),
      cutFromOthers: () => drop('ip daddr 10.77.0.2-10.77.0.254', 'ip saddr 10.77.0.2-10.77.0.254'),
      mend: () => nft('flush ruleset'),
    };
  });
}
