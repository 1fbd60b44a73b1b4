import { OperatorError } from '@/lib/base/core/errors';
import { oneLine } from '@/lib/base/core/text';

const MAX_SHOWN = 100;

export interface Problem {
  /** Where in the text, in characters. */
  offset: number;
  message: string;
  /** For a problem with one key: the key's path, and the message without it. */
  key?: { path: PropertyKey[]; rule: string };
}

function keyPath(path: readonly PropertyKey[]): string {
  return path
    .map((step) => (typeof step === 'number' ? `[${step}]` : `.${String(step)}`))
    .join('')
    .slice(1);
}

export function problemWithKey(offset: number, path: PropertyKey[], rule: string): Problem {
  return { offset, message: `${keyPath(path)}: ${rule}`, key: { path, rule } };
}

export class ConfigError extends OperatorError {
  constructor(
    message: string,
    /** The problems in the editable file, for a form to show at its fields. */
    readonly inEdited: Problem[] = [],
  ) {
    super(message, 2);
  }
}

/** Thrown for a file that cannot be read any further. */
export class ConfigLimitError extends Error implements Problem {
  constructor(
    readonly offset: number,
    message: string,
  ) {
    super(message);
  }
}

/** All problems in the order of the file, one a line, as `file:line:column: message`. */
export function problemLines(file: string, text: string, problems: readonly Problem[]): string[] {
  const lines = new Set<string>();
  let line = 1;
  let lineStart = 0;
  for (const { offset, message } of problems.toSorted((a, b) => a.offset - b.offset)) {
    for (
      let end = text.indexOf('\n', lineStart);
      end >= 0 && end < offset;
      end = text.indexOf('\n', lineStart)
    ) {
      line++;
      lineStart = end + 1;
    }
    lines.add(`${file}:${line}:${offset - lineStart + 1}: ${oneLine(message, 600)}`);
  }
  const more = lines.size > MAX_SHOWN ? [`${file}: and ${lines.size - MAX_SHOWN} more problems`] : [];
  return [...[...lines].slice(0, MAX_SHOWN), ...more];
}

export function configError(file: string, text: string, problems: readonly Problem[]): ConfigError {
  return new ConfigError(problemLines(file, text, problems).join('\n'));
}
