// Only sample lines are read, and only those of one metric. npm has no maintained parser for the text format.
import type { z } from 'zod';
import { satisfies } from '@/lib/core/comparison';
import { maskUrl } from '@/lib/core/secrets';
import { plural } from '@/lib/core/text';
import { checkedText, comparison, httpUrl } from '@/lib/schema/fields';
import type { BaseDir, Checker, OptionsOf } from './checker';
import { readBody } from './net/body';
import { Failure } from './net/failure';
import { fetchUrl } from './net/http-fetch';
import { headersKey, validateUrlTls } from './net/http-keys';
import { tlsKey } from './net/tls';

const LABEL = /\s*(\w+)\s*(=~|!~|!=|=)\s*"((?:[^"\\]|\\.)*)"\s*,?/gy;
const UNITS = /_(seconds|bytes|celsius|volts|amperes|joules|grams|meters|percent)(_total|_sum)?$/;

interface Label {
  name: string;
  operator: string;
  value: string;
}

/** A metric's name and labels, as a selector and a sample both begin. */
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

function parseSelector(metric: string): { name: string; matches(labels: Label[]): boolean } {
  const selector = readSeries(metric);
  if (selector?.rest !== '')
    throw new Error('must be a name, with labels if you like, as in http_requests_total{code="500"}.');
  const tests = selector.labels.map(({ name, operator, value }) => {
    const pattern = operator.endsWith('~') ? new RegExp(`^(?:${value})$`, 's') : undefined;
    return (labels: Label[]): boolean => {
      const found = labels.find((label) => label.name === name)?.value ?? '';
      return (pattern ? pattern.test(found) : found === value) !== operator.startsWith('!');
    };
  });
  return { name: selector.name, matches: (labels) => tests.every((test) => test(labels)) };
}

const keys = (baseDir: BaseDir) =>
  ({
    url: httpUrl(),
    metric: checkedText(parseSelector),
    expect: comparison().optional(),
    headers: headersKey(),
    tls: tlsKey(baseDir),
  }) satisfies z.ZodRawShape;

function valuesOf(metric: string, page: string): number[] {
  const selector = parseSelector(metric);
  const named = page.split('\n').flatMap((line) => {
    const series = line.trimStart().startsWith(selector.name) ? readSeries(line.trim()) : undefined;
    return series?.name === selector.name ? series : [];
  });
  if (named.length === 0) {
    const hint = /^\s*[<{]/.test(page) ? ' It is not a metrics page: check the URL.' : '';
    throw new Failure(`The metric ${selector.name} is missing from the page.${hint}`);
  }
  const matching = named.filter(({ labels }) => selector.matches(labels));
  if (matching.length === 0)
    throw new Failure(
      `The metric ${metric} is missing: none of its ${named.length} series has these labels.`,
    );
  return matching.map(({ rest }) => Number(/\S+/.exec(rest)?.[0].replace(/inf$/i, 'Infinity')));
}

export const prometheus: Checker<OptionsOf<typeof keys>> = {
  keys,
  address: ({ url, metric }) => `${maskUrl(url)} ${metric}`,
  validate: validateUrlTls,

  async probe({ url, metric, expect, headers, tls }, deadline) {
    const request = { url: new URL(url), method: 'GET', tls: tls || {} };
    const accept = 'text/plain;version=0.0.4, */*;q=0.1';
    const fetched = await fetchUrl({ ...request, headers: { accept, ...headers } }, true, deadline);
    if (fetched.status !== 200) throw new Failure(`Expected a metrics page, but got ${fetched.summary}`);
    const { text, whole } = await readBody(fetched.response, deadline);
    if (!whole)
      throw new Failure('The metrics page is over 1 MB, and a sum over a part of it would be wrong.');

    const values = valuesOf(metric, text);
    // To 15 digits, so that 0.1 and 0.2 make 0.3.
    const sum = Number(values.reduce((total, value) => total + value).toPrecision(15));
    const unit = UNITS.exec(parseSelector(metric).name)?.[1] ?? '';
    const measure = Number.isFinite(sum) ? { value: sum, unit } : undefined;
    const found = `${sum}${values.length > 1 ? `, the sum of ${plural(values.length, 'series', 'series')}` : ''}`;
    // An infinity is beyond any number that a comparison names.
    const compared = Math.max(-Number.MAX_VALUE, Math.min(sum, Number.MAX_VALUE));
    if (expect !== undefined && (Number.isNaN(sum) || !satisfies(`${compared}`, expect)))
      throw new Failure(`Expected ${metric} to be "${expect}", but it is ${found}.`, { measure });
    return { detail: `${metric} is ${found}`, measure };
  },
};
