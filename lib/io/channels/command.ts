import * as z from 'zod';
import type { OptionsOf } from '@/lib/base/fields/section';
import { rawText } from '@/lib/base/fields/values';
import type { ChannelType } from './channel';
import { programPath, runProgram, whyMissing } from './shared/program';

/** EX_UNAVAILABLE of sysexits.h, by which a delivery program tells a mail server not to try again. */
const FINAL_EXIT = 69;
/** The value in `--token X` or `--token=X`, among arguments that are joined by NUL. */
const SECRET_ARGUMENT = /\0-[\w-]{0,30}(?:token|key|pass|secret|auth)[\w-]{0,30}[=\0]([^\0]+)/gi;

const keys = (baseDir: string) => ({
  run: z
    .array(rawText(), {
      error: 'must be a list of the program and its arguments, such as [./notify, --loud]. No shell is used.',
    })
    .refine(([program]) => Boolean(program), 'must name a program.')
    .transform(([program = '', ...args]) => [programPath(program, baseDir), ...args]),
});

export const command: ChannelType<OptionsOf<typeof keys>> = {
  keys,
  secrets: ({ run }) => [...run.join('\0').matchAll(SECRET_ARGUMENT)].map(([, value = '']) => value),

  warn({ run: [program = ''] }, report) {
    const missing = whyMissing(program);
    if (missing) report('run', missing);
  },

  async send({ run }, { id, message, timeoutMs }) {
    const { code, reply } = await runProgram(run, `${JSON.stringify({ id, ...message.event })}\n`, timeoutMs);
    return { outcome: code === 0 ? 'accepted' : code === FINAL_EXIT ? 'refused' : 'deferred', reply };
  },
};
