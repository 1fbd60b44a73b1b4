// Asks Prometheus for the value of a query, and compares each sample.
import * as z from 'zod';
import { compareEach, describeComparison, type Comparison } from '@/checkers/assert/comparisons';
import type { Pass, ProbeContext } from '@/checkers/checker';
import type { Deadline } from '@/lib/io/net/deadline';
import { Failure } from '@/lib/io/net/failure';
import { noData, Source, type SourceOptions } from './source';
import type { Labels } from './verdict';

interface Query {
  query: string;
  expect: Comparison;
  degraded_unless?: Comparison | undefined;
}

interface Sample {
  metric: Labels;
  value: number;
}

/** A time and a value. The value is text, and may be NaN, +Inf or -Inf. */
const point = z
  .tuple([z.number(), z.string()])
  .transform(([, value]) => Number(value.replace(/Inf$/, 'Infinity')));

const answer = z.object({
  data: z.discriminatedUnion('resultType', [
    z.object({ resultType: z.literal('scalar'), result: point }),
    z.object({
      resultType: z.literal('vector'),
      // A native histogram has no `value`.
      result: z.array(z.object({ metric: z.record(z.string(), z.string()), value: point.optional() })),
    }),
    z.object({ resultType: z.enum(['matrix', 'string']) }),
  ]),
});

function samplesIn({ data }: z.output<typeof answer>): Sample[] {
  if (data.resultType === 'scalar') return [{ metric: {}, value: data.result }];
  if (data.resultType === 'vector') return data.result.map(({ metric, value = NaN }) => ({ metric, value }));
  throw noData(`The query gives a ${data.resultType}. It must give one number for each series.`);
}

/** Such as ` for up{job="shop"}`. Empty for a sample without labels. */
function forSeries({ metric: { __name__: name = '', ...labels } }: Sample): string {
  const pairs = Object.entries(labels).map(([label, value]) => `${label}=${JSON.stringify(value)}`);
  const series = name + (pairs.length > 0 ? `{${pairs.join(', ')}}` : '');
  return series && ` for ${series}`;
}

/** The reason, if any sample fails the comparison. */
async function findFailing(
  samples: readonly Sample[],
  comparison: Comparison,
  deadline: Deadline,
): Promise<string | undefined> {
  // An infinity is compared as the largest finite number.
  const values = samples.map(({ value }) => Math.max(-Number.MAX_VALUE, Math.min(value, Number.MAX_VALUE)));
  const passes = await compareEach(values, comparison, deadline);
  const failing = samples.filter((_, index) => !passes[index]);
  const [first] = failing;
  if (!first) return undefined;
  const count = samples.length > 1 ? `${failing.length} of ${samples.length} series failed. ` : '';
  return `${count}Expected ${describeComparison(comparison)}, but the query gives ${first.value}${forSeries(first)}.`;
}

export async function runQuery(
  options: SourceOptions & Query,
  deadline: Deadline,
  context: ProbeContext,
): Promise<Pass> {
  const { query, expect, degraded_unless } = options;
  const source = new Source('Prometheus', options, deadline, context);
  const samples = samplesIn((await source.get('/api/v1/query', answer, { query })).body);
  const [first] = samples;
  if (!first) throw noData('The query matches no series. Check its labels, and that its target is scraped.');
  const isSingle = samples.length === 1;
  const measure = isSingle && Number.isFinite(first.value) ? { value: first.value, unit: '' } : undefined;

  // A series that fails is an outage, even beside one that has no value.
  const numbers = samples.filter(({ value }) => !Number.isNaN(value));
  const failure = await findFailing(numbers, expect, deadline);
  if (failure) throw new Failure(failure, { measure });
  const notNumber = samples.find(({ value }) => Number.isNaN(value));
  if (notNumber) throw noData(`The query gives NaN${forSeries(notNumber)}. Does it divide 0 by 0?`);
  return {
    detail: isSingle ? `The query gives ${first.value}` : `All ${samples.length} series pass`,
    degraded:
      degraded_unless === undefined ? undefined : await findFailing(numbers, degraded_unless, deadline),
    measure,
  };
}
