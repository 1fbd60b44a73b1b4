// Parses a Gatus condition by Gatus's rules, and converts it to one of our comparisons.
import type { Comparison } from '@/checkers/assert/comparisons';
import { asNumber, hasOperator } from '@/lib/base/core/comparison';
import { escapePattern } from '@/lib/cli/import/import-plan';
import { goDurationMs } from './values';

/** In the order in which Gatus looks for them. */
const OPERATORS = ['==', '!=', '<=', '>=', '>', '<'] as const;
const MIRRORED = { '==': '==', '!=': '!=', '<=': '>=', '>=': '<=', '>': '<', '<': '>' } as const;
const PLACEHOLDER =
  /^(?:(len|has)\()?\[(STATUS|RESPONSE_TIME|CONNECTED|BODY|IP|DNS_RCODE|CERTIFICATE_EXPIRATION|DOMAIN_EXPIRATION|CONTEXT)\]([^()]*)\)?$/i;

export interface Condition {
  written: string;
  /** The placeholder's name in upper case. Undefined if neither side has one, and `left` is then compared literally. */
  subject: string | undefined;
  left: string;
  call: 'len' | 'has' | undefined;
  /** The path that follows `[BODY]`. */
  path: string;
  operator: (typeof OPERATORS)[number];
  operand: string;
}

function placeholderIn(side: string): Pick<Condition, 'subject' | 'call' | 'path'> | undefined {
  const [, call, written = '', path = ''] = PLACEHOLDER.exec(side) ?? [];
  const subject = written.toUpperCase();
  if (!subject || (path && subject !== 'BODY' && subject !== 'CONTEXT')) return undefined;
  return { subject, call: call?.toLowerCase() as Condition['call'], path };
}

export function parseCondition(written: string): Condition | undefined {
  const operator = OPERATORS.find((each) => written.includes(` ${each} `));
  if (!operator) return undefined;
  const [left = '', right = ''] = written.split(` ${operator} `).map((side) => side.trim());
  const first = placeholderIn(left);
  const second = placeholderIn(right);
  if (!first && second)
    return { written, ...second, left: right, operator: MIRRORED[operator], operand: left };
  return { written, subject: undefined, call: undefined, path: '', ...first, left, operator, operand: right };
}

export function comparesTwoPlaceholders({ operand }: Condition): boolean {
  return placeholderIn(operand) !== undefined;
}

/** How Gatus reads an operand of `<` or `>`: a duration is milliseconds, a fraction is cut off, and other text is 0. */
export function numberOf(text: string): number {
  return Math.trunc(goDurationMs(text) ?? asNumber(text) ?? 0);
}

export function argumentOf(name: 'pat' | 'any', operand: string): string | undefined {
  return operand.startsWith(`${name}(`) && operand.endsWith(')')
    ? operand.slice(name.length + 1, -1)
    : undefined;
}

function globPattern(glob: string): string {
  const parts = glob.replace(/\\(.)|\[(?:\\.|[^\]\\])+\]|./gs, (part, escaped?: string) => {
    if (part === '*' || part === '?') return part === '*' ? '.*' : '.';
    return escaped === undefined && part.length > 1 ? part : escapePattern(escaped ?? part);
  });
  const pattern = `^${parts}$`.replace(/^\^(\.\*)+/, '').replace(/(?<!\\)(\.\*)+\$$/, '');
  return /(?<!\\)\./.test(pattern) ? `(?s)${pattern}` : pattern;
}

/** The text of a `pat(*text*)`. */
export function containedText(operand: string): string | undefined {
  return /^\*([^*?[\\]+)\*$/s.exec(argumentOf('pat', operand) ?? '')?.[1];
}

/** Gatus's verdict, for a value that is a number or a word. */
export function holds(value: string, { operator, operand }: Condition): boolean {
  if (operator === '==' || operator === '!=') {
    const glob = argumentOf('pat', operand);
    const choices = argumentOf('any', operand);
    const isEqual =
      glob === undefined
        ? (choices?.split(',').map((each) => each.trim()) ?? [operand]).includes(value)
        : new RegExp(globPattern(glob).replace('(?s)', ''), 's').test(value);
    return isEqual === (operator === '==');
  }
  const left = numberOf(value);
  const right = numberOf(operand);
  return { '<': left < right, '<=': left <= right, '>': left > right, '>=': left >= right }[operator];
}

function negated(comparison: Comparison): Comparison {
  return typeof comparison === 'object' && comparison.not !== undefined
    ? comparison.not
    : { not: comparison };
}

function equalTo(text: string): Comparison {
  // Gatus compares only whole numbers as numbers.
  if (asNumber(text) !== null && !/^[+-]?\d+$/.test(text)) return { matches: `^${escapePattern(text)}$` };
  return hasOperator(text) || text === '' ? `== ${text}` : text;
}

/**
 * Gatus treats a missing or non-numeric value as 0, while our comparisons fail on it. So a condition that 0 would pass
 * is written with `not`.
 */
export function comparisonOf(condition: Condition): Comparison {
  const { call, operator, operand } = condition;
  if (call === 'has') {
    const ifPresent = holds('true', condition);
    const ifAbsent = holds('false', condition);
    if (ifPresent === ifAbsent) return { [ifPresent ? 'any' : 'all']: [{ exists: true }, { exists: false }] };
    return ifPresent ? '!= null' : { not: '!= null' };
  }
  const measured = (comparison: Comparison): Comparison =>
    call === 'len' ? { length: comparison } : comparison;
  if (operator === '==' || operator === '!=') {
    const glob = argumentOf('pat', operand);
    const choices = argumentOf('any', operand);
    const equal =
      glob !== undefined
        ? { matches: globPattern(glob) }
        : choices === undefined
          ? equalTo(operand)
          : { any: choices.split(',').map((each) => equalTo(each.trim())) };
    return operator === '==' ? measured(equal) : { not: measured(equal) };
  }
  const least = numberOf(operand) + (operator === '>' || operator === '<=' ? 1 : 0);
  const atLeast = least > 0 ? measured(`>= ${least}`) : { not: measured(`<= ${least - 1}`) };
  return operator.startsWith('>') ? atLeast : negated(atLeast);
}

export function jsonPathOf(path: string): string {
  const steps = [...path.matchAll(/\[(?:\d+|\*)\]|[^.[]+/g)].map(([step]) => {
    if (step.startsWith('[')) return step;
    return /^[A-Za-z_]\w*$/.test(step) ? `.${step}` : `[${JSON.stringify(step)}]`;
  });
  return `$${steps.join('')}`;
}

/** Whether the condition compares with a duration, such as `< 5s`. */
export function ordersByDuration({ operator, operand }: Condition): boolean {
  return /[<>]/.test(operator) && goDurationMs(operand) !== undefined;
}
