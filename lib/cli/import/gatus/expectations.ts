// An endpoint's conditions as the keys of a target.
import type { Comparison } from '@/checkers/assert/comparisons';
import { writeDuration } from '@/lib/base/core/duration';
import { groupBy } from '@/lib/base/core/lists';
import {
  asList,
  asText,
  hasVariable,
  optionalMap,
  Unsupported,
  type AddNote,
  type Keys,
} from '@/lib/cli/import/import-plan';
import {
  argumentOf,
  comparesTwoPlaceholders,
  comparisonOf,
  containedText,
  ordersByDuration,
  holds,
  jsonPathOf,
  numberOf,
  parseCondition,
  type Condition,
} from './conditions';
import { resolved, settled } from './values';

const STATUSES = Array.from({ length: 500 }, (_, index) => 100 + index);
const EITHER_STATUS = /^\[STATUS\] == \d+( \|\| \[STATUS\] == \d+)+$/i;

const neverHolds = ({ written }: Pick<Condition, 'written'>): Unsupported =>
  new Unsupported(`its condition "${written}" can never hold`);

/** The conditions of one endpoint. Each is consumed at most once, and `finish` reports the unused ones as left out. */
export class Conditions {
  private rest: Condition[];
  /** Whether any consumed condition fails when there is no connection. Our checks always fail then. */
  private needsConnection = false;

  constructor(
    written: unknown,
    private readonly note: AddNote,
  ) {
    this.rest = asList(written).flatMap((each) => this.read(asText(each)) ?? []);
    if (asList(written).length === 0) throw new Unsupported('it has no conditions, which Gatus refuses too');
  }

  has(subject: string): boolean {
    return this.rest.some((condition) => condition.subject === subject);
  }

  /** Whether all remaining conditions are about `subject`. */
  areOnly(subject: string): boolean {
    return this.rest.every((condition) => condition.subject === subject);
  }

  /**
   * Consumes the conditions on a placeholder that is `value` whenever our check passes, and `unconnected` when it
   * cannot connect. Throws if `value` fails one of them.
   */
  assume(subject: string, value: string, unconnected = value): void {
    for (const condition of this.take(subject, () => true, unconnected))
      if (!holds(value, condition))
        throw new Unsupported(`its condition "${condition.written}" wants what is a failure here`);
  }

  statuses(): string[] {
    const all = this.take('STATUS', () => true, '0');
    const passing = STATUSES.filter((status) => all.every((condition) => holds(`${status}`, condition)));
    if (passing.length === 0)
      throw neverHolds({ written: all.map(({ written }) => written).join('" with "') });
    if (all.some(({ operator, operand }) => operator === '==' && /\b[6-9]\d\d\b/.test(operand)))
      this.note('a status above 599 is down here');
    const starts = passing.filter((status, index) => passing[index - 1] !== status - 1);
    const ends = passing.filter((status, index) => passing[index + 1] !== status + 1);
    return starts.map((start, index) => (start === ends[index] ? `${start}` : `${start}-${ends[index]}`));
  }

  /** The tightest `< N` or `<= N` limit on `subject`, as a duration. */
  atMost(subject: string): string | undefined {
    const limits = this.take(subject, ({ operator }) => operator.startsWith('<'), '0').map(({ operand }) =>
      numberOf(operand),
    );
    return limits.length > 0 ? writeDuration(Math.max(1, Math.min(...limits))) : undefined;
  }

  atLeast(subject: string): string | undefined {
    const limits = this.take(subject, ({ operator }) => operator.startsWith('>'), '0').map(({ operand }) =>
      numberOf(operand),
    );
    return limits.length > 0 ? writeDuration(Math.max(...limits)) : undefined;
  }

  /**
   * Consumes the conditions that compare the whole body by `operator`, if `read` accepts their operand. Returns the
   * texts.
   */
  bodyTexts(read: (operand: string) => string | undefined, operator = '=='): string[] | undefined {
    const fits = (condition: Condition): boolean =>
      !condition.path &&
      !condition.call &&
      condition.operator === operator &&
      read(condition.operand) !== undefined;
    const texts = this.take('BODY', fits, '').map(({ operand }) => read(operand) ?? '');
    return texts.length > 0 ? texts : undefined;
  }

  wholeBody(): Comparison | undefined {
    const isAboutEmptiness = ({ call, operator, operand }: Condition): boolean =>
      call === 'len' && /^(> 0|>= 1|!= 0)$/.test(`${operator} ${operand}`);
    const notEmpty = this.take('BODY', (each) => !each.path && isAboutEmptiness(each), '0').map(
      (): Comparison => ({ not: { matches: '^(\\[\\s*\\])?$' } }),
    );
    return allOf([
      ...notEmpty,
      ...this.take('BODY', ({ path, call }) => !path && !call, '').map((each) => this.comparison(each)),
    ]);
  }

  bodyKeys(): Keys {
    const keys = {
      expect_body: this.bodyTexts(containedText),
      reject_body: this.bodyTexts(containedText, '!='),
      expect_text: this.wholeBody(),
    };
    const lengths = this.take('BODY', ({ path, call }) => !path && call === 'len', '0');
    const inJson = this.take('BODY', () => true, '');
    const byPath = [...groupBy(inJson, ({ path }) => jsonPathOf(path))];
    return {
      ...keys,
      expect_length: allOf(lengths.map((each) => this.comparison({ ...each, call: undefined }))),
      expect_json: optionalMap(
        Object.fromEntries(
          byPath.map(([path, all]) => [path, allOf(all.map((each) => this.comparison(each)))]),
        ),
      ),
    };
  }

  /** Drops the conditions that the check itself already implies. */
  skip(subject: string, isImplied: (condition: Condition) => boolean): void {
    this.take(subject, isImplied, '');
  }

  /** Adds a note for each condition that was not consumed. */
  finish(): void {
    for (const { written } of this.rest)
      this.note(`its condition "${written}" is left out, since this type of check has nothing like it`);
    if (!this.needsConnection)
      this.note('a failed connection is down here, while it passed its conditions in Gatus');
  }

  private read(text: string): Condition | undefined {
    let written = text.trim();
    if (EITHER_STATUS.test(written)) {
      this.note(`"${written}" never held, since Gatus has no ||. Here each of these statuses passes`);
      written = `[STATUS] == any(${written.match(/\d+/g)?.join(', ')})`;
    }
    let condition = parseCondition(written);
    const canKeepVariable =
      condition?.subject === 'BODY' &&
      /=$/.test(condition.operator) &&
      !/[<>]/.test(condition.operator) &&
      !hasVariable(condition.path) &&
      argumentOf('pat', condition.operand) === undefined;
    if (hasVariable(written) && !canKeepVariable) {
      if (resolved(written) === undefined)
        return void this.note(
          `its condition "${written}" is left out, since that variable was not set at the import`,
        );
      condition = parseCondition(settled(written, this.note));
    }
    if (!condition)
      throw new Unsupported(
        `its condition "${written}" has no operator with a space on each side, which Gatus refuses too`,
      );
    if (comparesTwoPlaceholders(condition))
      return void this.note(
        `its condition "${written}" is left out, since we compare only with fixed values`,
      );
    if (/ (&&|\|\|) /.test(written))
      this.note(`"${written}" is read as Gatus reads it, which has no && or ||`);
    if (condition.subject) return condition;
    if (!holds(condition.left, condition)) throw neverHolds(condition);
    this.note(`"${written}" always held, and so is left out`);
    return undefined;
  }

  private comparison(condition: Condition): Comparison {
    if (ordersByDuration(condition))
      this.note(`for "${condition.written}", the value must be a number of milliseconds here`);
    return comparisonOf(condition);
  }

  private take(subject: string, fits: (condition: Condition) => boolean, unconnected: string): Condition[] {
    const taken = this.rest.filter((condition) => condition.subject === subject && fits(condition));
    this.rest = this.rest.filter((condition) => !taken.includes(condition));
    this.needsConnection ||= taken.some(
      (condition) => !holds(condition.call === 'has' ? 'false' : unconnected, condition),
    );
    return taken;
  }
}

function allOf(comparisons: Comparison[]): Comparison | undefined {
  return comparisons.length > 1 ? { all: comparisons } : comparisons[0];
}
