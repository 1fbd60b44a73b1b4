import { spawn, type ChildProcess } from 'node:child_process';
import { once } from 'node:events';
import { accessSync, constants, statSync } from 'node:fs';
import { delimiter, join, resolve } from 'node:path';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { describeFileError } from '@/lib/base/core/errors';
import { withDeadline } from '@/lib/io/net/deadline';
import { Failure } from '@/lib/io/net/failure';

const MAX_OUTPUT = 64 * 1024;

/** A name with a slash is relative to the config file. A bare one is looked up on PATH when it is run. */
export function programPath(program: string, baseDir: string): string {
  return program.includes('/') ? resolve(baseDir, program) : program;
}

function isRunnable(path: string): boolean {
  try {
    accessSync(path, constants.X_OK);
    return statSync(path).isFile();
  } catch {
    return false;
  }
}

/** A config warning if `program` cannot be run. */
export function whyMissing(program: string): string | undefined {
  if (program.includes('/'))
    return isRunnable(program)
      ? undefined
      : `${program} is missing or not executable, so this channel cannot send.`;
  const folders = (process.env.PATH ?? '').split(delimiter);
  return folders.some((folder) => isRunnable(join(folder, program)))
    ? undefined
    : `the program "${program}" is not on PATH, so this channel cannot send.`;
}

/** Kills the program and its process group, unless the program has already exited. */
function stop({ pid, exitCode, signalCode }: ChildProcess): void {
  try {
    if (pid && exitCode === null && signalCode === null) process.kill(-pid, 'SIGKILL');
  } catch {
    // The program has just exited.
  }
}

/** Runs a program without a shell. `reply` says how the program ended, and what it printed. */
export function runProgram(
  [program = '', ...args]: string[],
  input: string,
  timeoutMs: number,
): Promise<{ code: number | null; reply: string }> {
  return withDeadline(timeoutMs, async (deadline) => {
    deadline.waitingFor = 'the command to end';
    const child = spawn(program, args, { detached: true });
    deadline.own({ destroy: () => stop(child) });
    const ended = once(child, 'exit').catch((error: unknown) => {
      throw new Failure(`Cannot run ${program}: ${describeFileError(error)}.`);
    });
    let output = '';
    // If we are out of file descriptors, the child has no pipes, and `ended` rejects with that error.
    for (const stream of child.pid ? [child.stdout, child.stderr] : []) {
      deadline
        .own(stream.setEncoding('utf8'))
        .on('data', (text: string) => (output += output.length < MAX_OUTPUT ? text : ''));
    }
    // The program may exit without reading its input, so ignore write errors.
    if (child.pid) child.stdin.on('error', () => undefined).end(input);
    // Wait for 'exit'. 'close' would also wait for any background process that the program left running.
    const [code, signal] = (await ended) as [number | null, string | null];
    await nextTurn();
    return { code, reply: `${signal ? `Killed by ${signal}` : `Exit status ${code}`}. ${output}` };
  });
}
