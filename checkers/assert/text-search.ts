import { composed, spellingsOf } from '@/lib/base/core/text';
import { Deadline } from '@/lib/io/net/deadline';
import { Failure } from '@/lib/io/net/failure';
import type { Scanner } from '@/lib/io/net/http/body';
import { compare, describeComparison, type Comparison } from './comparisons';

function isIn(composedText: string, wanted: string): boolean {
  return spellingsOf(wanted).some((spelling) => composedText.includes(spelling));
}

/** An accent matches whether it is one character or two. */
export function contains(text: string, wanted: string): boolean {
  return isIn(composed(text), wanted);
}

export async function expectText(body: string, expected: Comparison, deadline: Deadline): Promise<void> {
  const text = body.trim();
  if (!(await compare(text, expected, deadline)))
    throw new Failure(
      `Expected the text to be ${describeComparison(expected)}, but it is ${text ? `"${text}"` : 'empty'}.`,
    );
}

/** Looks for the texts of `expect_body` and `reject_body` in a streamed body, even if a text spans two chunks. */
export class TextSearch implements Scanner {
  private missing: string[];
  private found: string | undefined;
  /** The end of the previous chunk. In decomposed Unicode, a text can be up to four times as long. */
  private overlap = '';
  private readonly overlapLength: number;

  constructor(
    expected: readonly string[] = [],
    private readonly rejected: readonly string[] = [],
  ) {
    this.missing = [...expected];
    this.overlapLength = 4 * Math.max(1, ...[...expected, ...rejected].map(({ length }) => length));
  }

  scan(piece: string): boolean {
    if (this.missing.length + this.rejected.length === 0) return false;
    const text = this.overlap + piece;
    const searched = composed(text);
    this.missing = this.missing.filter((each) => !isIn(searched, each));
    this.found ??= this.rejected.find((each) => isIn(searched, each));
    this.overlap = text.slice(-this.overlapLength);
    return this.found === undefined && this.missing.length + this.rejected.length > 0;
  }

  /** Why the body fails, if it does. */
  problem(): string | undefined {
    if (this.found !== undefined) return `The body contains "${this.found}", which reject_body forbids.`;
    return this.missing.length > 0 ? `The body does not contain "${this.missing[0]}".` : undefined;
  }

  assertPassed(): void {
    const problem = this.problem();
    if (problem) throw new Failure(problem);
  }
}
