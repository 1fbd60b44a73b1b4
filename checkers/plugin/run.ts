// Runs the program of a `command` check: only so many at once, without our secrets, and so that nothing outlives it.
import { randomUUID } from 'node:crypto';
import Denque from 'denque';
import type { Pass } from '@/checkers/checker';
import { stopping } from '@/lib/base/host/stopping';
import type { Deadline } from '@/lib/io/net/deadline';
import { Failure } from '@/lib/io/net/failure';
import { trackDescendants } from '@/lib/io/programs/descendants';
import { isFolder } from '@/lib/io/programs/find';
import { runProgram } from '@/lib/io/programs/run';
import { readEnding } from './output';

export const MAX_RUNNING = 32;

/** The only variables of ours that a program gets. */
const INHERITED = /^(PATH|HOME|USER|LOGNAME|LANG|LANGUAGE|LC_[A-Z]+|TZ|TMPDIR)$/;

export interface Plugin {
  run: string[];
  env: Record<string, string>;
  cwd: string;
}

let turnsTaken = 0;
const waiting = new Denque<() => void>();
/** For each program that is running, the function that kills it and its descendants. */
const killers = new Set<() => void>();

function killAll(): void {
  for (const kill of killers) kill();
  killers.clear();
}

stopping.signal.addEventListener('abort', killAll);
process.once('exit', killAll);

/** Resolves when one more program may run. The `runPlugin` that must follow gives the turn back. */
export async function takeTurn(): Promise<void> {
  if (turnsTaken < MAX_RUNNING) turnsTaken++;
  else await new Promise<void>((resolve) => waiting.push(resolve));
}

function passTurnOn(): void {
  const next = waiting.shift();
  if (next) next();
  else turnsTaken--;
}

function inheritedVariables(): Record<string, string> {
  const inherited = Object.entries(process.env).filter(([name]) => INHERITED.test(name));
  return Object.fromEntries(inherited.map(([name, value = '']) => [name, value]));
}

export async function runPlugin(
  { run, env, cwd }: Plugin,
  deadline: Deadline,
  secrets: readonly string[],
): Promise<Pass> {
  deadline.own({ destroy: passTurnOn });
  if (stopping.signal.aborted) throw new Failure('statuspage is stopping.', { status: 'unknown' });
  // The system would report a missing folder as if the program were missing.
  if (!isFolder(cwd)) throw new Failure(`Cannot run in ${cwd}: it is not a folder.`, { status: 'unknown' });

  const runId = randomUUID();
  function supervise(pid: number): { destroy(): void } {
    const kill = trackDescendants(pid, runId);
    killers.add(kill);
    return {
      destroy() {
        if (killers.delete(kill)) kill();
      },
    };
  }
  const environment = { ...inheritedVariables(), ...env, STATUSPAGE_RUN_ID: runId };
  return readEnding(await runProgram(run, { cwd, env: environment, supervise }, deadline), secrets);
}
