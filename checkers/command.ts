// A program of the operator's own, such as a Nagios plugin.
import { resolve } from 'node:path';
import * as z from 'zod';
import { redact } from '@/lib/base/core/secrets';
import { rule, type OptionsOf } from '@/lib/base/fields/section';
import type { BaseDir } from '@/lib/io/net/tls/pem';
import { isFolder, programText, runKey, secretArguments, whyMissing } from '@/lib/io/programs/find';
import type { Checker } from './checker';

function envKey(): z.ZodType<Record<string, string>> {
  return z
    .record(z.string(), programText())
    .superRefine(
      rule((env, report) => {
        for (const name of Object.keys(env))
          if (!/^[A-Za-z_]\w*$/.test(name))
            report(name, 'is not the name of a variable. Use letters, digits and underscores.');
      }),
    )
    .default({});
}

const keys = (baseDir: BaseDir) =>
  ({
    run: runKey(baseDir ?? '.', '[./check-backup, --quick]'),
    env: envKey(),
    cwd: programText()
      .default('.')
      .transform((folder) => resolve(baseDir ?? '.', folder)),
  }) satisfies z.ZodRawShape;

export const command: Checker<OptionsOf<typeof keys>> = {
  keys,
  onlyOnHub: true,
  findsValue: () => true,
  address: ({ run }) => redact(run.join(' '), secretArguments(run)),
  secrets: ({ run }) => secretArguments(run),

  warn({ run: [program = ''], env, cwd }, report) {
    const missing = whyMissing(program, { searchPath: env.PATH, cwd });
    const hint = /\s/.test(program) ? ' Make each argument an item of the list.' : '';
    if (missing) report('run', `${missing}, so this target will show no data.${hint}`);
    if (!isFolder(cwd)) report('cwd', `${cwd} is not a folder, so this target will show no data.`);
  },

  load: async () => (await import('./plugin/run')).takeTurn(),

  async probe(options, deadline, { target }) {
    return (await import('./plugin/run')).runPlugin(options, deadline, target.secrets);
  },
};
