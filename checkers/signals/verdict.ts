// Finds a target's status from the alerts that are firing, whether we polled them or they were sent to us.
import { compareEach } from '@/checkers/assert/comparisons';
import { isFailure, LEVELS, worstOf } from '@/lib/base/core/levels';
import { plural } from '@/lib/base/core/text';
import type { CheckStatus, Impact } from '@/lib/base/core/types';
import type { Deadline } from '@/lib/io/net/deadline';
import type { AlertRules } from './alert-keys';

const DEFAULT_SEVERITIES: AlertRules['severity'] = { warning: 'degraded', info: 'ignored', none: 'ignored' };

export type Labels = Record<string, string>;

export interface FiringAlert {
  labels: Labels;
  summary: string | null;
}

export interface Matched<Alert extends FiringAlert = FiringAlert> {
  alert: Alert;
  impact: Impact;
  /** Why we cannot tell whether the alert is true, as a sentence. */
  doubt?: string | undefined;
}

export interface Verdict {
  status: CheckStatus;
  /** Holds the alert's own text, so it is only for admins. */
  reason: string | null;
}

export const NOTHING_FIRES = 'No matching alert is firing';

/** The annotation that says what an alert means. */
export function summaryIn({ summary, description, message }: Partial<Labels>): string | null {
  return summary || description || message || null;
}

function labelOf({ labels }: FiringAlert, name: string): string | undefined {
  return Object.hasOwn(labels, name) ? labels[name] : undefined;
}

/** The alerts that pass `match` and whose severity is not ignored. Throws if a pattern takes too long. */
export async function matchAlerts<Alert extends FiringAlert>(
  alerts: readonly Alert[],
  { match, severity }: AlertRules,
  deadline: Deadline,
): Promise<Matched<Alert>[]> {
  let matching = alerts;
  for (const [name, comparison] of Object.entries(match)) {
    const values = [...new Set(matching.map((alert) => labelOf(alert, name)))];
    const passes = await compareEach(values, comparison, deadline);
    const passing = new Set(values.filter((_, index) => passes[index]));
    matching = matching.filter((alert) => passing.has(labelOf(alert, name)));
  }
  const impacts = new Map(
    Object.entries({ ...DEFAULT_SEVERITIES, ...severity }).map(([word, to]) => [word.toLowerCase(), to]),
  );
  return matching.flatMap((alert) => {
    const impact = impacts.get(alert.labels.severity?.toLowerCase() ?? '') ?? 'down';
    return impact === 'ignored' ? [] : { alert, impact };
  });
}

function worstAmong(matched: readonly Matched[]): Matched | undefined {
  const worst = worstOf(matched.map(({ impact }) => impact));
  return matched.find(({ impact }) => impact === worst);
}

function describe({ labels: { alertname = 'An alert', instance }, summary }: FiringAlert): string {
  return `${alertname}${instance ? ` on ${instance}` : ''}${summary ? `: ${summary}` : ''}`;
}

/**
 * The worst alert decides. An alert in doubt gives no data, unless a certain one is as bad or is an outage. A warning
 * beside a doubtful outage is therefore no data, since "degraded" would announce a recovery.
 */
export function verdictOf(matched: readonly Matched[]): Verdict {
  const certain = matched.filter(({ doubt }) => !doubt);
  const worst = worstAmong(certain);
  const doubtful = worstAmong(matched.filter(({ doubt }) => doubt));
  const worstRank = LEVELS[worst?.impact ?? 'up'].rank;
  if (doubtful && !isFailure(worst?.impact) && LEVELS[doubtful.impact].rank > worstRank)
    return { status: 'unknown', reason: `${doubtful.doubt} The alert: ${describe(doubtful.alert)}` };
  if (!worst) return { status: 'up', reason: null };
  const count = `${plural(certain.length, 'alert is', 'alerts are')} firing.`;
  return { status: worst.impact, reason: `${count} ${describe(worst.alert)}` };
}
