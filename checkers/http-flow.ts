import type { JsonValue } from 'jsonpath-rfc9535';
import * as z from 'zod';
import { maskUrl } from '@/lib/base/core/secrets';
import { plural } from '@/lib/base/core/text';
import { rule, section, type OptionsOf, type Report } from '@/lib/base/fields/section';
import { checkedText, text } from '@/lib/base/fields/values';
import { explain, Failure } from '@/lib/io/net/failure';
import { newCookieJar } from '@/lib/io/net/http/fetch';
import type { BaseDir } from '@/lib/io/net/tls/pem';
import { withPem } from '@/lib/io/net/tls/settings';
import { loadHtmlLibraries } from './assert/html-search';
import type { Checker, Pass } from './checker';
import { httpCheckKeys, runHttpCheck, validateHttpCheck } from './shared/http-check';
import { assertSource, sourceOf, StepSaver } from './shared/save-sources';
import { FILLED_KEYS, PLACEHOLDER, withSavedValues } from './shared/saved-values';

const MAX_STEPS = 50;

const stepKeys = (baseDir: BaseDir) => {
  // A flow has no measure.
  const { value, ...requestKeys } = httpCheckKeys(baseDir);
  return {
    name: text(100).optional(),
    ...requestKeys,
    save: z.record(z.string(), checkedText(assertSource)).default({}),
  } satisfies z.ZodRawShape;
};

type Step = OptionsOf<typeof stepKeys>;

function validateStep(step: Step, report: Report): void {
  validateHttpCheck(step, report);
  if (/^[^/]*\/\/[^/?#]*\{\{/.test(step.url)) report('url', 'can have a saved value only after its host.');
  for (const name of Object.keys(step.save))
    if (!/^[A-Za-z_]\w*$/.test(name))
      report('save', `cannot have the name "${name}". Use letters, digits and _.`);
}

function validatePlaceholders(steps: Step[], context: z.RefinementCtx): void {
  const saved = new Set<string>();
  for (const [index, step] of steps.entries()) {
    for (const key of FILLED_KEYS)
      for (const [, name = ''] of JSON.stringify(step[key] ?? '').matchAll(PLACEHOLDER))
        if (!saved.has(name))
          context.addIssue({
            code: 'custom',
            path: [index, key],
            message: `uses {{${name}}}, which no earlier step saves.`,
          });
    for (const name of Object.keys(step.save)) saved.add(name);
  }
}

const keys = (baseDir: BaseDir) =>
  ({
    steps: z
      .array(section(stepKeys(baseDir)).superRefine(rule(validateStep)))
      .min(1, 'must have at least one step.')
      .max(MAX_STEPS, `can have at most ${MAX_STEPS} steps.`)
      .superRefine(validatePlaceholders),
  }) satisfies z.ZodRawShape;

export const httpFlow: Checker<OptionsOf<typeof keys>> = {
  keys,
  async load({ steps }) {
    const sources = steps.flatMap(({ save }) => Object.values(save).map(sourceOf));
    if (sources.some(({ kind }) => kind === 'css')) loadHtmlLibraries();
    await import('tough-cookie');
  },
  address: ({ steps }) => `${maskUrl(steps[0]?.url ?? '')} (${plural(steps.length, 'step')})`,
  withoutPaths: ({ steps }) => ({
    steps: steps.map((step) => (step.tls ? { ...step, tls: withPem(step.tls) } : step)),
  }),

  async probe({ steps }, deadline, context) {
    const jar = await newCookieJar();
    const saved = new Map<string, JsonValue>();
    const found: Pass = { detail: `${plural(steps.length, 'step')} passed` };
    for (const [index, step] of steps.entries()) {
      const label = `Step ${index + 1}${step.name ? ` (${step.name})` : ''}`;
      deadline.stage = `${label} failed.`;
      try {
        const saver = new StepSaver(step.save, jar, context);
        const filled = withSavedValues(step, saved);
        const { pass, fetched } = await runHttpCheck(filled, deadline, context, {
          jar,
          needsBody: saver.needsBody(),
          onBody: (body) => saver.readBody(body, deadline),
        }).finally(() => saver.maskCookies());
        fetched.response.close();
        for (const [name, value] of saver.values(fetched, filled.url)) saved.set(name, value);
        found.degraded ??= pass.degraded && `${label} is degraded. ${pass.degraded}`;
        found.expiring ??= pass.expiring;
      } catch (error) {
        const { message, status, findings } = explain(error);
        throw new Failure(`${deadline.stage} ${message}`, {
          status,
          detail: findings.detail,
          expiring: found.expiring ?? findings.expiring,
        });
      }
    }
    return found;
  },
};
