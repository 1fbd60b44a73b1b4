import { withDeadline } from '@/lib/io/net/deadline';
import { runProgram } from '@/lib/io/programs/run';

/** Hands `input` to a program. `reply` says how the program ended, and what it printed. */
export async function sendToProgram(
  run: string[],
  input: string,
  timeoutMs: number,
): Promise<{ code: number | null; reply: string }> {
  const { code, signal, stdout, stderr } = await withDeadline(timeoutMs, (deadline) =>
    runProgram(run, { input }, deadline),
  );
  return { code, reply: `${signal ? `Killed by ${signal}` : `Exit status ${code}`}. ${stdout}${stderr}` };
}
