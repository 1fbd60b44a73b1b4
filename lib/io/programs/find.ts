// How a program is named in the config, and whether it is there.
import { accessSync, constants, statSync } from 'node:fs';
import { delimiter, resolve } from 'node:path';
import * as z from 'zod';
import { rawText } from '@/lib/base/fields/values';

/** The value in `--token X` or `--token=X`, among arguments that are joined by NUL. */
const SECRET_ARGUMENT = /\0-[\w-]{0,30}(?:token|key|pass|secret|auth|community)[\w-]{0,30}[=\0]([^\0]+)/gi;

/** A name with a slash is relative to the config file. A bare one is looked up on PATH when it is run. */
export function programPath(program: string, baseDir: string): string {
  return program.includes('/') ? resolve(baseDir, program) : program;
}

/** Text that the system can hand to a program, as an argument or in a variable. */
export function programText(): z.ZodString {
  return rawText().refine((value) => !value.includes('\0'), 'must not contain a NUL character.');
}

/** A program and its arguments. `example` is shown if something other than a list is written. */
export function runKey(baseDir: string, example: string): z.ZodType<string[]> {
  return z
    .array(programText(), {
      error: `must be a list of the program and its arguments, such as ${example}. No shell is used.`,
    })
    .refine(([program]) => Boolean(program), 'must name a program.')
    .transform(([program = '', ...args]) => [programPath(program, baseDir), ...args]);
}

/** The values of the options whose names suggest a secret. */
export function secretArguments(run: readonly string[]): string[] {
  return [...run.join('\0').matchAll(SECRET_ARGUMENT)].map(([, value = '']) => value);
}

function isRunnable(path: string): boolean {
  try {
    accessSync(path, constants.X_OK);
    return statSync(path).isFile();
  } catch {
    return false;
  }
}

export function isFolder(path: string): boolean {
  try {
    return statSync(path).isDirectory();
  } catch {
    return false;
  }
}

/** Why `program` cannot be run, as a clause. Undefined if it can. */
export function whyMissing(
  program: string,
  { searchPath = process.env.PATH ?? '', cwd = '.' }: { searchPath?: string | undefined; cwd?: string } = {},
): string | undefined {
  if (program.includes('/'))
    return isRunnable(program) ? undefined : `${program} is missing or not executable`;
  return searchPath.split(delimiter).some((folder) => isRunnable(resolve(cwd, folder, program)))
    ? undefined
    : `the program "${program}" is not on PATH`;
}
