import type { OptionsOf } from '@/lib/base/fields/section';
import { runKey, secretArguments, whyMissing } from '@/lib/io/programs/find';
import type { ChannelType } from './channel';
import { sendToProgram } from './shared/program';

/** EX_UNAVAILABLE of sysexits.h, by which a delivery program tells a mail server not to try again. */
const FINAL_EXIT = 69;

const keys = (baseDir: string) => ({ run: runKey(baseDir, '[./notify, --loud]') });

export const command: ChannelType<OptionsOf<typeof keys>> = {
  keys,
  secrets: ({ run }) => secretArguments(run),

  warn({ run: [program = ''] }, report) {
    const missing = whyMissing(program);
    if (missing) report('run', `${missing}, so this channel cannot send.`);
  },

  async send({ run }, { id, message, timeoutMs }) {
    const { code, reply } = await sendToProgram(
      run,
      `${JSON.stringify({ id, ...message.event })}\n`,
      timeoutMs,
    );
    return { outcome: code === 0 ? 'accepted' : code === FINAL_EXIT ? 'refused' : 'deferred', reply };
  },
};
