// Lets the `url` of a check be a list of nodes. Each attempt is a whole check of one node from the stored cursor, so the
// answers of two nodes are never mixed.
import * as z from 'zod';
import { UnexpectedValue } from '@/checkers/assert/expected-value';
import type { Checker, Pass, ProbeContext } from '@/checkers/checker';
import { redact } from '@/lib/base/core/secrets';
import type { Report } from '@/lib/base/fields/section';
import { httpUrl, rawText } from '@/lib/base/fields/values';
import { withDeadline, type Deadline } from '@/lib/io/net/deadline';
import { explain, Failure } from '@/lib/io/net/failure';

const MAX_URLS = 10;
/** The last attempt ends this long before the check does, so that the reason can name every node. */
const MARGIN_MS = 20;

/** What one attempt is given in place of the list. */
export interface OneUrl {
  url: string;
  isFallback?: boolean;
}

type WithUrls<Options> = Options & { url: string | string[] };

/** False if an attempt that returned `cursor` has read nothing new. The next node is then tried too. */
type HasAdvanced = (cursor: string | undefined, stored: string | null) => boolean;

/** Avoids `list`, so that a single URL stays text in errors, in "validate --json" and on its way to a probe. */
function urlsKey(): z.ZodType<string | string[]> {
  const count = `must have 1 to ${MAX_URLS} URLs.`;
  const url = httpUrl();
  const urls = z.array(url).min(1, count).max(MAX_URLS, count);
  return z
    .union([rawText(), z.array(rawText())], {
      error: ({ input }) => (input === undefined ? 'is required.' : 'must be a URL, or a list of URLs.'),
    })
    .transform((written, context) => {
      const result = (Array.isArray(written) ? urls : url).safeParse(written);
      for (const issue of result.error?.issues ?? []) context.addIssue({ ...issue });
      return result.data ?? z.NEVER;
    });
}

function optionsForEach<Options>(options: WithUrls<Options>): [Options & OneUrl, ...(Options & OneUrl)[]] {
  const urls: string | string[] = options.url;
  const [first = '', ...others] = [urls].flat();
  return [{ ...options, url: first }, ...others.map((url) => ({ ...options, url, isFallback: true }))];
}

/** Checks one node within `limitMs`. Only this attempt counts as latency. */
async function attempt<Options>(
  checker: Checker<Options>,
  options: Options,
  limitMs: number,
  { lookup }: Deadline,
  context: ProbeContext,
): Promise<Pass | Failure> {
  const startedAt = performance.now();
  try {
    const found = await withDeadline(limitMs, (deadline) => {
      deadline.lookup = lookup;
      return checker.probe(options, deadline, context);
    });
    const pass = typeof found === 'string' ? { detail: found } : found;
    return { latencyMs: Math.round(performance.now() - startedAt), ...pass };
  } catch (error) {
    return explain(error);
  }
}

async function probeInOrder<Options extends OneUrl>(
  checker: Checker<Options>,
  nodes: Options[],
  hasAdvanced: HasAdvanced,
  deadline: Deadline,
  context: ProbeContext,
): Promise<Pass> {
  const failures: Failure[] = [];
  const reasons: string[] = [];
  let answer: Pass | Failure | undefined;
  for (const [index, node] of nodes.entries()) {
    const limitMs = Math.floor((deadline.remainingMs() - MARGIN_MS) / (nodes.length - index));
    const outcome = await attempt(checker, node, Math.max(1, limitMs), deadline, context);
    const label = `URL ${index + 1} (${new URL(node.url).host})`;
    // A wrong value is an answer. Asking another node, which may be behind, could only hide it.
    if (outcome instanceof Failure && !(outcome instanceof UnexpectedValue)) {
      failures.push(outcome);
      reasons.push(`${label}: ${outcome.message.replace(/\.?$/, '.')}`);
      continue;
    }
    const { cursor } = outcome instanceof Failure ? outcome.findings : outcome;
    const isFinal = hasAdvanced(cursor, context.cursor);
    if (answer && !isFinal) continue;
    answer =
      outcome instanceof Failure || index === 0
        ? outcome
        : { ...outcome, detail: [`${outcome.detail}, from ${label}.`, ...reasons].join(' ') };
    if (isFinal) break;
  }
  if (answer instanceof Failure) throw answer;
  if (answer) return answer;
  throw new Failure(`Every URL failed. ${reasons.join(' ')}`, {
    ...failures[0]?.findings,
    // A node that we could not judge, such as one that limits our requests, may be working.
    status: failures.every(({ status }) => status === 'down') ? 'down' : 'unknown',
  });
}

export function withFallbackUrls<Options extends object>(
  checker: Checker<Options & OneUrl>,
  hasAdvanced: HasAdvanced = () => true,
): Checker<WithUrls<Options>> {
  const secretsOf = (options: Options & OneUrl): string[] => checker.secrets?.(options) ?? [];
  return {
    ...checker,
    keys: (baseDir) => ({ ...checker.keys(baseDir), url: urlsKey() }),
    address: (options) => checker.address(optionsForEach(options)[0]),

    secrets(options) {
      const [first, ...others] = optionsForEach(options);
      // A later path may be a word of the first URL, such as "polygon". Masking that would change the target's address.
      const address = redact(checker.address(first), secretsOf(first));
      return [...secretsOf(first), ...others.flatMap(secretsOf).filter((each) => !address.includes(each))];
    },

    validate(options, report) {
      // Most problems are found once for each URL, and should be reported once.
      const problems = new Map<string, Parameters<Report>>();
      for (const node of optionsForEach(options))
        checker.validate?.(node, (...problem) => problems.set(problem.join(), problem));
      for (const problem of problems.values()) report(...problem);
    },

    probe(options, deadline, context) {
      const nodes = optionsForEach(options);
      return nodes.length === 1
        ? checker.probe(nodes[0], deadline, context)
        : probeInOrder(checker, nodes, hasAdvanced, deadline, context);
    },
  };
}
