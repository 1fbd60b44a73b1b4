import { Composer, Lexer, Parser, type CST, type Document, type YAMLError } from 'yaml';
import { groupBy } from '@/lib/base/core/lists';
import { ConfigLimitError, type Problem } from './problems';

const MAX_DEPTH = 32;
const MAX_ENTRIES = 100_000;
/** Bounds the memory that a file of tiny tokens can take. 100,000 usual targets have half as many. */
const MAX_TOKENS = 12_000_000;
const MAX_SYNTAX_ERRORS = 1000;

/** The parser's tokens, with the limits checked while it reads, long before a whole tree exists. */
function* limitedTokens(text: string): Generator<CST.Token> {
  const parser = new Parser();
  let count = 0;
  let errors = 0;
  for (const lexeme of new Lexer().lex(text)) {
    for (const token of parser.next(lexeme)) {
      if (token.type === 'error' && ++errors > MAX_SYNTAX_ERRORS) return;
      yield token;
    }
    const innermost = parser.stack.at(-1);
    // The stack also holds the document, and a scalar at its top.
    if (innermost && 'items' in innermost && parser.stack.length - 1 > MAX_DEPTH) {
      throw new ConfigLimitError(parser.offset, `This is nested more than ${MAX_DEPTH} levels deep.`);
    }
    // One more than the limit, since a comment after the last entry counts as an entry here.
    if (innermost && 'items' in innermost && innermost.items.length > MAX_ENTRIES + 1) {
      throw tooManyEntries(innermost.offset);
    }
    if (++count > MAX_TOKENS) throw new ConfigLimitError(parser.offset, 'The file holds too many values.');
  }
  yield* parser.end();
}

function tooManyEntries(offset: number): ConfigLimitError {
  return new ConfigLimitError(
    offset,
    'This has more than 100,000 entries, the limit for targets and any other list.',
  );
}

export function assertFewEntries(count: number, offset: number): void {
  if (count > MAX_ENTRIES) throw tooManyEntries(offset);
}

/** Counts the targets of a file in the usual layout without parsing it, which would take seconds. */
function assertFewTargets(text: string): void {
  const start = /^targets:/m.exec(text)?.index;
  if (start === undefined) return;
  const [block = ''] = text.slice(start).split(/\n(?=[^\s#-])/, 1);
  const dash = /\n *- /.exec(block);
  if (dash) assertFewEntries(block.split(dash[0]).length - 1, start + dash.index + dash[0].length - 2);
}

const ODDLY_INDENTED_KEY = /^ {0,64}[\u00A0\u2000-\u200B\u202F\u3000][^\w\n]{0,64}\w+:/m;
const TAB = 'A tab is used for indentation. Use spaces.';
const VARIABLE_IN_BRACKETS = 'Inside { } or [ ], put a value with ${…} in quotes.';
const QUOTE = 'If this is text, put it in quotes.';

function describe({ code, message, pos: [offset] }: YAMLError, text: string): Problem {
  const lineStart = text.lastIndexOf('\n', offset - 1) + 1;
  const line = text.slice(lineStart, offset + 200).split('\n')[0] ?? '';
  const problem = (wording: string): Problem => ({ offset, message: wording });
  if (code === 'TAB_AS_INDENT' || /^ *\t/.test(line)) return { offset: lineStart, message: TAB };
  if (code === 'TAG_RESOLVE_FAILED') return problem(`A value that starts with "!" is a YAML tag. ${QUOTE}`);
  if (code === 'BAD_DQ_ESCAPE')
    return problem('A backslash in double quotes starts an escape. Use single quotes.');
  if (/[{[].*\$\{/.test(line)) return problem(VARIABLE_IN_BRACKETS);
  const sign = /^[^#'"]*?: +(\*(?![\w-])|[>|](?![+\d-]*\s*$))/.exec(line)?.[1];
  if (sign) return problem(`Put a value that starts with "${sign}" in quotes.`);
  if (code === 'BLOCK_AS_IMPLICIT_KEY' || code === 'MULTILINE_IMPLICIT_KEY') {
    return problem(
      'Check the indentation here, and the space after each colon. Text with ": " in it needs quotes.',
    );
  }
  // After a colon the library quotes the file, which may be a password.
  const cause = message.replace(/: .*/s, '');
  return problem(
    `${cause}. ${code === 'BAD_SCALAR_START' ? QUOTE : 'Check the indentation and the quotes here.'}`,
  );
}

/** Parses with every scalar left as text. */
export function parseYaml(text: string, problems: Problem[]): Document.Parsed | undefined {
  if (text.trimStart().startsWith('```'))
    throw new ConfigLimitError(0, 'This is a Markdown code block. Remove the ``` lines.');
  assertFewTargets(text);
  const oddSpace = ODDLY_INDENTED_KEY.exec(text);
  // The library's own search for duplicate keys is quadratic; the walk over the tree finds them instead.
  const documents = [...new Composer({ schema: 'failsafe', uniqueKeys: false }).compose(limitedTokens(text))];
  const errors = documents.flatMap(({ errors, warnings }) => [...errors, ...warnings]);
  // !!str and similar tags are harmless: each key decides its own type.
  const real = errors.filter(
    ({ code, pos }) => code !== 'TAG_RESOLVE_FAILED' || !text.startsWith('!!', pos[0]),
  );
  if (oddSpace) {
    const message =
      'A no-break space is used for indentation, as after copying from a web page. Use plain spaces.';
    problems.push({ offset: oddSpace.index, message });
  } else {
    const described = real.map((error) => describe(error, text));
    // The parser's other complaints are only consequences of these two, and of the first on each line.
    const causes = described.filter(({ message }) => message === TAB || message === VARIABLE_IN_BRACKETS);
    const lines = groupBy(
      causes.length > 0 ? causes : described,
      ({ offset }) => `${text.lastIndexOf('\n', offset - 1)}`,
    );
    for (const [first] of lines.values()) problems.push(first);
  }

  const [document, second] = documents.filter(
    ({ contents }) => contents && contents.range[1] > contents.range[0],
  );
  if (second) {
    problems.push({
      offset: second.range[0],
      message: 'A second YAML document starts here. Remove the "---".',
    });
  }
  return document;
}
