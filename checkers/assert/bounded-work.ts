// Limits the time spent on a target's answer by work that may never end, such as a backtracking match. The work gets a
// few milliseconds on the thread that all checks share. If that is too little, it runs again on a thread of its own.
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
  /** Identifies similar work, such as the same pattern, which is likely to be just as slow next time. */
  id: string;
  inline(): Value;
  /** The same work as the text of a function, which is given `input`. */
  source: string;
  input: object;
  /** How long the work may take on its own thread. */
  limitMs: number;
  /** The error to throw if the work takes longer than `limitMs`. */
  tooCostly(): Failure;
}

/** The ids of work that was too slow recently. Such work goes straight to a thread of its own. */
const slowWorkIds = boundedCache<true>(10_000, { ttl: 10 * MINUTE_MS });
/** One queue for each thread: a promise that settles when the last work in that queue has finished. */
const threadQueues = Array.from({ length: MAX_THREADS }, (): Promise<unknown> => Promise.resolve());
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
    // The timeout error is created in the other VM context, so `instanceof Error` is false for it.
    const isTimeout = (error as { code?: string }).code === 'ERR_SCRIPT_EXECUTION_TIMEOUT';
    if (!isTimeout && !(error instanceof RangeError)) throw error;
  } finally {
    context.work = undefined;
  }
  return value;
}

/** Undefined if the work ran out of time or memory. */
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

/** Throws if the work takes too long. The check is then neither up nor down. */
export async function runBounded<Value>(work: Work<Value>, deadline: Deadline): Promise<Value> {
  const tryInline = (): Value | undefined => runWithin(INLINE_MS, work.inline);
  // One overrun may be a pause of the whole thread, as for garbage collection.
  const inline = slowWorkIds.has(work.id) ? undefined : (tryInline() ?? tryInline());
  if (inline !== undefined) return inline;
  slowWorkIds.set(work.id, true, { noUpdateTTL: true });
  deadline.onTimeout = work.tooCostly();
  const queued = (threadQueues.shift() ?? Promise.resolve()).then(() => runOnThread(work, deadline));
  threadQueues.push(queued.catch(() => undefined));
  const value = await queued;
  deadline.onTimeout = undefined;
  if (value === undefined) throw work.tooCostly();
  return value;
}
