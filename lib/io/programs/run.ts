import { spawn, type ChildProcessWithoutNullStreams } from 'node:child_process';
import { once } from 'node:events';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { describeFileError } from '@/lib/base/core/errors';
import type { Deadline } from '@/lib/io/net/deadline';
import { Failure } from '@/lib/io/net/failure';

/** How many characters are kept of each of the two outputs. The rest is read and dropped. */
const MAX_OUTPUT = 64 * 1024;

interface Launch {
  input?: string;
  cwd?: string;
  /** The whole environment. By default the program gets ours. */
  env?: Record<string, string>;
  /**
   * Is told of the new process, which leads a session and a process group of its own. Returns what ends that process.
   * By default its group is killed, unless the program has already exited.
   */
  supervise?(pid: number): { destroy(): void };
}

export interface Ending {
  /** Null if a signal ended the program. */
  code: number | null;
  signal: string | null;
  stdout: string;
  stderr: string;
}

/** A negative `pid` stands for a process group. */
export function signalIfAlive(pid: number, signal: NodeJS.Signals): void {
  try {
    process.kill(pid, signal);
  } catch {
    // The process has just exited, or now belongs to another user.
  }
}

function killIfRunning({ pid, exitCode, signalCode }: ChildProcessWithoutNullStreams): void {
  if (pid && exitCode === null && signalCode === null) signalIfAlive(-pid, 'SIGKILL');
}

function cannotRun(program: string, error: unknown): Failure {
  return new Failure(`Cannot run ${program}: ${describeFileError(error)}.`, { status: 'unknown' });
}

/** Runs a program without a shell, until it exits or `deadline` ends. Throws `unknown` if it cannot be started. */
export async function runProgram(
  [program = '', ...args]: readonly string[],
  { input = '', cwd, env, supervise }: Launch,
  deadline: Deadline,
): Promise<Ending> {
  deadline.waitingFor = 'the command to end';
  let child: ChildProcessWithoutNullStreams;
  try {
    child = spawn(program, args, { detached: true, cwd, env: env as NodeJS.ProcessEnv | undefined });
  } catch (error) {
    throw cannotRun(program, error);
  }
  const output = { stdout: '', stderr: '' };
  // A program that could not be started has no pid, and may have no pipes. It emits an error instead of 'exit'.
  if (child.pid) {
    deadline.own(supervise?.(child.pid) ?? { destroy: () => killIfRunning(child) });
    for (const name of ['stdout', 'stderr'] as const)
      deadline
        .own(child[name].setEncoding('utf8'))
        .on('data', (text: string) => (output[name] += text.slice(0, MAX_OUTPUT - output[name].length)));
    // The program may exit without reading its input, so ignore write errors.
    child.stdin.on('error', () => undefined).end(input);
  }
  // Wait for 'exit'. 'close' would also wait for any background process that the program left running.
  const [code, signal] = (await once(child, 'exit').catch((error: unknown) => {
    throw cannotRun(program, error);
  })) as [number | null, string | null];
  // Node may learn of the exit before it has read the last output. Two turns include one whole poll of the pipes.
  await nextTurn();
  await nextTurn();
  return { code, signal, ...output };
}
