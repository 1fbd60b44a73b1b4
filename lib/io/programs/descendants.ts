// Kills everything that a program has started. Its process group is not enough: Playwright, `timeout` and daemons all
// put their children into another. Without Linux's /proc, only the group is killed.
import { readdirSync, readFileSync } from 'node:fs';
import { signalIfAlive } from './run';

/** A process that we may not stop could start new ones for ever, so the search has to end by itself. */
const MAX_SEARCHES = 10;

interface ProcessStat {
  parent: number;
  session: number;
  /** In clock ticks since the machine started. */
  startedAt: number;
}

/** Empty if the process is gone, or is not ours to look at. */
function readProcessFile(pid: number, name: string): string {
  try {
    return readFileSync(`/proc/${pid}/${name}`, 'utf8');
  } catch {
    return '';
  }
}

function statOf(pid: number): ProcessStat | undefined {
  const stat = readProcessFile(pid, 'stat');
  if (!stat) return undefined;
  // The fields follow the program's name, which is in brackets and may itself contain any character.
  const fields = stat.slice(stat.lastIndexOf(')') + 2).split(' ');
  return { parent: Number(fields[1]), session: Number(fields[3]), startedAt: Number(fields[19]) };
}

function allPids(): number[] {
  try {
    return readdirSync('/proc').map(Number).filter(Number.isInteger);
  } catch {
    return [];
  }
}

/**
 * Call this as soon as `leader` has been started in a session of its own. `mark` is a unique text in its environment,
 * by which we recognise a descendant that has left the session and lost its parent. Returns the function that kills.
 */
export function trackDescendants(leader: number, mark: string): () => void {
  const since = statOf(leader)?.startedAt ?? Infinity;
  const found = new Set([leader]);

  function isDescendant(pid: number): boolean {
    const stat = statOf(pid);
    if (!stat || stat.startedAt < since) return false;
    return (
      found.has(stat.parent) || found.has(stat.session) || readProcessFile(pid, 'environ').includes(mark)
    );
  }

  /** A stopped process starts no other, and stays the parent of its children. Returns whether any was new. */
  function stopNewDescendants(): boolean {
    const before = found.size;
    for (const pid of allPids()) {
      if (found.has(pid) || !isDescendant(pid)) continue;
      signalIfAlive(pid, 'SIGSTOP');
      found.add(pid);
    }
    return found.size > before;
  }

  return () => {
    signalIfAlive(-leader, 'SIGSTOP');
    for (let search = 0; search < MAX_SEARCHES; search++) if (!stopNewDescendants()) break;
    signalIfAlive(-leader, 'SIGKILL');
    for (const pid of found) if (pid !== leader) signalIfAlive(pid, 'SIGKILL');
  };
}
