// Only sample lines are read, and only those of one metric. npm has no maintained parser for the text format.
import type { z } from 'zod';
import { maskUrl } from '@/lib/base/core/secrets';
import { plural } from '@/lib/base/core/text';
import type { OptionsOf } from '@/lib/base/fields/section';
import { checkedText, httpUrl } from '@/lib/base/fields/values';
import type { Deadline } from '@/lib/io/net/deadline';
import { Failure } from '@/lib/io/net/failure';
import { readBody, type Scanner } from '@/lib/io/net/http/body';
import { MAX_ANSWER_BYTES, tooLarge } from '@/lib/io/net/limits';
import type { BaseDir } from '@/lib/io/net/tls/pem';
import { compare } from './assert/comparisons';
import { expectKeys, judgeValue } from './assert/expected-value';
import { matchEach, parsePattern } from './assert/patterns';
import { withCertificateWatch } from './shared/certificate-watch';
import { fetchTarget, requestKeys, validateRequest } from './shared/request';

const LABEL = /\s*(\w+)\s*(=~|!~|!=|=)\s*"((?:[^"\\]|\\.)*)"\s*,?/gy;
const UNITS = /_(seconds|bytes|celsius|volts|amperes|joules|grams|meters|percent)(_total|_sum)?$/;

interface Label {
  name: string;
  operator: string;
  value: string;
}

/** Parses a metric's name and labels, which begin both a selector and a sample line. */
function readSeries(line: string): { name: string; labels: Label[]; rest: string } | undefined {
  const [head = '', name = '', brace] = /^([a-zA-Z_:][\w:]*)\s*(\{)?/.exec(line) ?? [];
  if (!brace) return name ? { name, labels: [], rest: line.slice(head.length) } : undefined;
  const matches = [...line.slice(head.length).matchAll(LABEL)];
  const rest = line.slice(matches.reduce((length, [text]) => length + text.length, head.length)).trimStart();
  const labels = matches.map(([, label = '', operator = '', value = '']) => ({
    name: label,
    operator,
    value: value.replace(/\\([\\"n])/g, (_, escaped: string) => (escaped === 'n' ? '\n' : escaped)),
  }));
  return rest.startsWith('}') ? { name, labels, rest: rest.slice(1) } : undefined;
}

type Selector = { name: string; labels: (Label & { pattern: RegExp | undefined })[] };

function parseSelector(metric: string): Selector {
  const selector = readSeries(metric);
  if (selector?.rest !== '')
    throw new Error('must be a name, with labels if you like, as in http_requests_total{code="500"}.');
  const withPattern = (label: Label): Selector['labels'][number] => ({
    ...label,
    pattern: label.operator.endsWith('~') ? parsePattern(`(?s)^(?:${label.value})$`) : undefined,
  });
  return { name: selector.name, labels: selector.labels.map(withPattern) };
}

const keys = (baseDir: BaseDir) =>
  ({
    url: httpUrl(),
    metric: checkedText(parseSelector),
    ...expectKeys(),
    ...requestKeys(baseDir),
  }) satisfies z.ZodRawShape;

/** `labels` has the value of each label that the selector names, in its order. */
interface Sample {
  labels: string[];
  value: number;
}

/** Collects the samples of one metric from a page as it streams by. */
class Samples implements Scanner {
  readonly all: Sample[] = [];
  private unfinished = '';

  constructor(private readonly selector: Selector) {}

  scan(text: string): boolean {
    const lines = text.split('\n');
    lines[0] = this.unfinished + lines[0];
    this.unfinished = lines.pop() ?? '';
    if (this.unfinished.length > MAX_ANSWER_BYTES)
      throw tooLarge('The page has a line of over 1 MB, which is more than we read. Check the URL.');
    for (const line of lines) this.add(line.trim());
    return true;
  }

  private add(line: string): void {
    const { name, labels } = this.selector;
    const series = line.startsWith(name) ? readSeries(line) : undefined;
    if (series?.name !== name) return;
    this.all.push({
      labels: labels.map((wanted) => series.labels.find((label) => label.name === wanted.name)?.value ?? ''),
      value: Number(/\S+/.exec(series.rest)?.[0].replace(/inf$/i, 'Infinity')),
    });
  }
}

async function select(all: Sample[], { labels }: Selector, deadline: Deadline): Promise<Sample[]> {
  let matching = all;
  for (const [index, { operator, value, pattern }] of labels.entries()) {
    const found = matching.map((sample) => sample.labels[index] ?? '');
    const matched = pattern ? await matchEach(pattern, found, deadline) : found.map((each) => each === value);
    matching = matching.filter((_, place) => matched[place] !== operator.startsWith('!'));
  }
  return matching;
}

export const prometheus = withCertificateWatch<OptionsOf<typeof keys>>({
  keys,
  address: ({ url, metric }) => `${maskUrl(url)} ${metric}`,
  validate: validateRequest,
  findsValue: () => true,

  async probe(options, deadline, context) {
    const { metric } = options;
    const headers = { accept: 'text/plain;version=0.0.4, */*;q=0.1' };
    const fetched = await fetchTarget(options, { headers }, deadline, context);
    if (fetched.status !== 200) throw new Failure(`Expected a metrics page, but got ${fetched.summary}`);
    const selector = parseSelector(metric);
    const samples = new Samples(selector);
    const { text } = await readBody(fetched.response, deadline, samples);
    // The last line may have no line break.
    samples.scan('\n');
    const { all } = samples;
    const matching = await select(all, selector, deadline);
    const isPage = !/^\s*[<{]/.test(text);
    if (matching.length === 0) {
      const loosest = options.expect ?? options.degraded_unless;
      if (isPage && loosest !== undefined && (await compare(undefined, loosest, deadline))) {
        const degraded = await judgeValue(options, {
          passes: (comparison) => compare(undefined, comparison, deadline),
          reason: (expected) => `Expected ${metric} to be ${expected}, but it is absent.`,
        });
        return { detail: `${metric} is absent`, degraded };
      }
      throw new Failure(
        all.length > 0
          ? `The metric ${metric} is missing: none of its ${all.length} series has these labels.`
          : `The metric ${selector.name} is missing from the page.${isPage ? '' : ' It is not a metrics page: check the URL.'}`,
      );
    }

    // Rounded to 15 digits, so that 0.1 + 0.2 is 0.3.
    const sum = Number(matching.reduce((total, { value }) => total + value, 0).toPrecision(15));
    const unit = UNITS.exec(selector.name)?.[1] ?? '';
    const measure = Number.isFinite(sum) ? { value: sum, unit } : undefined;
    const found = `${sum}${matching.length > 1 ? `, the sum of ${plural(matching.length, 'series', 'series')}` : ''}`;
    // Clamp an infinite sum to the largest finite number, so that it can be compared.
    const compared = Math.max(-Number.MAX_VALUE, Math.min(sum, Number.MAX_VALUE));
    const degraded = await judgeValue(options, {
      measure,
      passes: async (comparison) => !Number.isNaN(sum) && compare(compared, comparison, deadline),
      reason: (expected) => `Expected ${metric} to be ${expected}, but it is ${found}.`,
    });
    return { detail: `${metric} is ${found}`, measure, degraded };
  },
});
