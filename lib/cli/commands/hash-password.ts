import { createInterface } from 'node:readline/promises';
import { Writable } from 'node:stream';
import { text } from 'node:stream/consumers';
import { OperatorError } from '@/lib/base/core/errors';
import { hashPassword, MAX_PASSWORD_BYTES } from '@/lib/routes/auth/passwords';
import { print } from './options';

/** Reads the password from standard input. On a terminal, prompts for it and hides what is typed. */
async function readPassword(): Promise<string> {
  if (!process.stdin.isTTY) return (await text(process.stdin)).replace(/\r?\n$/, '');
  const lines = createInterface({
    input: process.stdin,
    output: new Writable({ write: (_, __, done) => done() }),
    terminal: true,
  });
  process.stderr.write('Password: ');
  return lines
    .question('')
    .catch(() => '')
    .finally(() => {
      lines.close();
      process.stderr.write('\n');
    });
}

export async function printPasswordHash(): Promise<void> {
  const password = await readPassword();
  if (password === '' || /[\r\n]/.test(password))
    throw new OperatorError('Give the password as one line on standard input.');
  if (Buffer.byteLength(password) > MAX_PASSWORD_BYTES)
    throw new OperatorError(
      `The password is longer than ${MAX_PASSWORD_BYTES} bytes, and bcrypt would ignore the rest.`,
    );
  print(await hashPassword(password));
}
