import { readFileSync } from 'node:fs';
import { resolve } from 'node:path';
import { legacyHookDecode } from '@exodus/bytes/encoding-lite.js';
import { messageOf } from '@/lib/base/core/errors';
import { assertReadable, MAX_FILE_BYTES } from '@/lib/base/fields/values';
import { ConfigLimitError, type Problem } from './problems';

export type Environment = Partial<Record<string, string>>;

const MAX_INSERTED_CHARACTERS = 64 * 2 ** 20;

/** Matches a value such as `$PASSWORD`, without braces. Taken as text, it would be a password that anyone can guess. */
export const BARE_VARIABLE = /^\$+[A-Z][A-Z\d_]+$/;

/** Something that was put into a value. `source` is a variable's name, or `file:…`. */
export interface Insertion {
  source: string;
  text: string;
}

/** Replaces `${…}` in values, and remembers what went where so that it can be masked. */
export class Variables {
  /** The offsets of the values whose variables could not be filled in. Other errors in them are only a consequence. */
  readonly failedAt = new Set<number>();
  /** For each value that had an empty variable, the variable's name. */
  readonly emptyAt = new Map<number, string>();
  /** The paths of the files that were read. */
  readonly files = new Set<string>();
  private readonly inserted = new Map<string, Insertion[]>();
  private insertedCharacters = 0;

  constructor(
    private readonly environment: Environment,
    private readonly baseDir: string,
    private readonly problems: Problem[],
  ) {}

  expand(text: string, offset: number): string {
    if (BARE_VARIABLE.test(text)) return this.unbraced(text, offset);
    if (!text.includes('${')) return text;
    const insertions: Insertion[] = [];
    const result = text.replace(/\$\$\{|\$\{([^}]*)(\}?)/g, (whole, inside?: string, closed?: string) => {
      if (inside === undefined) return '${';
      try {
        const insertion = this.lookUp(closed ? inside : '');
        insertions.push(insertion);
        if (!insertion.text.trim()) this.emptyAt.set(offset, `\${${insertion.source}}`);
        this.insertedCharacters += insertion.text.length;
        if (this.insertedCharacters <= MAX_INSERTED_CHARACTERS) return insertion.text;
      } catch (error) {
        this.problems.push({ offset, message: messageOf(error) });
        this.failedAt.add(offset);
        return whole;
      }
      throw new ConfigLimitError(offset, 'Variables expand this file beyond the limit.');
    });
    this.inserted.set(result.trim(), [...this.insertionsIn(result), ...insertions].slice(-100));
    return result;
  }

  insertionsIn(value: string): readonly Insertion[] {
    return this.inserted.get(value.trim()) ?? [];
  }

  private unbraced(text: string, offset: number): string {
    if (text.startsWith('$$')) return text.slice(1);
    this.problems.push({
      offset,
      message: 'A variable needs braces, as in ${NAME}. If this is text, double its "$".',
    });
    this.failedAt.add(offset);
    return text;
  }

  private lookUp(reference: string): Insertion {
    if (reference.startsWith('file:') && !reference.startsWith('file:-')) {
      const path = resolve(this.baseDir, reference.slice('file:'.length));
      assertReadable(path, MAX_FILE_BYTES);
      this.files.add(path);
      // Editors and `echo` add a last line break that is not part of the secret.
      return { source: reference, text: legacyHookDecode(readFileSync(path)).replace(/\r?\n$/, '') };
    }
    const [, name, fallback] = /^([A-Za-z_]\w*)(?::-(.*))?$/s.exec(reference) ?? [];
    if (!name || fallback?.includes('${')) {
      throw new Error(
        'Write a variable as ${NAME}, ${NAME:-default} or ${file:/path}, and a literal "${" as "$${".',
      );
    }
    const value = Object.hasOwn(this.environment, name) ? this.environment[name] : undefined;
    const text = fallback === undefined ? value : value || fallback;
    if (text === undefined) {
      throw new Error(`The variable ${name} is not set. Set it, or give a default as in \${${name}:-value}.`);
    }
    return { source: name, text };
  }
}
