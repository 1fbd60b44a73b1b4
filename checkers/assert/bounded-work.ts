// Work on an answer from outside that can take for ever, such as a backtracking match. It gets a few milliseconds on the
// thread that all checks share, and after that a thread of its own.
import { once } from 'node:events';
import vm from 'node:vm';
import { Worker } from 'node:worker_threads';
import { boundedCache } from '@/lib/base/core/cache';
import { MINUTE_MS } from '@/lib/base/core/duration';
import type { Deadline } from '@/lib/io/net/deadline';
import type { Failure } from '@/lib/io/net/failure';

const INLINE_MS = 10;
const MAX_THREADS = 2;
const THREAD_LIMITS = { maxOldGenerationSizeMb: 128, maxYoungGenerationSizeMb: 16 };

export interface Work<Value> {
  /** The same for work that is likely to take as long again. */
  id: string;
  inline(): Value;
  /** The same work as the text of a function, which is given `input`. */
  source: string;
  input: object;
  /** How long it may take on its own thread. */
  limitMs: number;
  /** Thrown if it takes longer. */
  tooCostly(): Failure;
}

/** The ids of work that overran lately, and goes to a thread at once. */
const costly = boundedCache<true>(10_000, { ttl: 10 * MINUTE_MS });
/** The end of the last work that each thread has been given. */
const turns = Array.from({ length: MAX_THREADS }, (): Promise<unknown> => Promise.resolve());
let sandbox: { context: vm.Context; script: vm.Script } | undefined;

/** Undefined if `work` was cut off. */
export function runWithin<Value>(limitMs: number, work: () => Value): Value | undefined {
  const { context, script } = (sandbox ??= { context: vm.createContext(), script: new vm.Script('work()') });
  // On a busy machine Node also reports a timeout for work that has finished, so the value is kept aside.
  let value: Value | undefined;
  context.work = () => (value = work());
  try {
    script.runInContext(context, { timeout: limitMs });
  } catch (error) {
    // A timeout is made in the other context, and so is no Error of ours.
    const isTimeout = (error as { code?: string }).code === 'ERR_SCRIPT_EXECUTION_TIMEOUT';
    if (!isTimeout && !(error instanceof RangeError)) throw error;
  } finally {
    context.work = undefined;
  }
  return value;
}

/** Undefined if it ran out of time or memory. */
async function runOnThread<Value>(
  { source, input, limitMs }: Work<Value>,
  deadline: Deadline,
): Promise<Value | undefined> {
  if (deadline.remainingMs() === 0) return undefined;
  const program = `
    const { parentPort } = require('node:worker_threads');
    parentPort.once('message', (input) => parentPort.postMessage((${source})(input)));
    parentPort.postMessage('started');`;
  const thread = new Worker(program, { eval: true, execArgv: [], resourceLimits: THREAD_LIMITS });
  try {
    await once(thread, 'message');
    thread.postMessage(input);
    const signal = AbortSignal.timeout(Math.ceil(Math.min(limitMs, deadline.remainingMs())));
    return (await once(thread, 'message', { signal }))[0] as Value;
  } catch {
    return undefined;
  } finally {
    await thread.on('error', () => undefined).terminate();
  }
}

/** It throws if the work takes too long, and the check is then neither up nor down. */
export async function runBounded<Value>(work: Work<Value>, deadline: Deadline): Promise<Value> {
  const tryInline = (): Value | undefined => runWithin(INLINE_MS, work.inline);
  // One overrun may be a pause of the whole thread, as for garbage collection.
  const inline = costly.has(work.id) ? undefined : (tryInline() ?? tryInline());
  if (inline !== undefined) return inline;
  costly.set(work.id, true, { noUpdateTTL: true });
  deadline.onTimeout = work.tooCostly();
  const turn = (turns.shift() ?? Promise.resolve()).then(() => runOnThread(work, deadline));
  turns.push(turn.catch(() => undefined));
  const value = await turn;
  deadline.onTimeout = undefined;
  if (value === undefined) throw work.tooCostly();
  return value;
}
