import { Argument, Command, CommanderError, Option } from 'commander';
import { codeOf, OperatorError } from '@/lib/base/core/errors';
import { VERSION } from '@/lib/base/host/install';
import type { PLANNERS } from '@/lib/cli/import/tools';
import { addAdminCommands, client, collect } from './admin-commands';
import type { DrillOptions } from './drill';
import { sighup } from './hang-ups';
import type { ImportOptions } from './import';
import type { InitOptions } from './init';
import type { CommonOptions } from './options';
import type { ReportOptions } from './report';
import type { AddOptions } from './target';

const USAGE_ERROR = 2;

const program = new Command('statuspage')
  .description('A public status page with uptime history and outage email.')
  .version(VERSION)
  .addOption(
    new Option('-c, --config <file>', 'the config file').env('STATUSPAGE_CONFIG').default('config.yaml'),
  )
  .addOption(
    new Option('--log-level <level>', 'how much to log')
      .choices(['trace', 'debug', 'info', 'warn', 'error', 'silent'])
      .default('info'),
  )
  .configureHelp({ showGlobalOptions: true })
  .showHelpAfterError('Run "statuspage --help" to see the commands.')
  .addHelpText(
    'after',
    '\nExit status: 0 fine, 1 the job failed or found something down, 2 bad config or usage.',
  )
  .exitOverride();

const common = (): CommonOptions => program.opts<CommonOptions>();

// Each command is loaded when it is run, so that `validate` does not wait for the web server's modules.
program
  .command('serve', { isDefault: true })
  .description('run the page and the checks (the default)')
  .option('--fallback-config', 'if the config has errors, run the last good one and send a NOTICE')
  .allowExcessArguments()
  .action(async (options: { fallbackConfig?: boolean }, { args: [unknown] }: Command) => {
    if (unknown) program.error(`error: unknown command '${unknown}'`);
    await (await import('./serve')).serve({ ...common(), ...options });
  });

program
  .command('init')
  .description('write a starter config; never overwrites')
  .option('--listen <address>', 'its server.listen (default: 127.0.0.1:8088)')
  .option('--public-url <url>', 'its server.public_url')
  .option('--database <file>', 'its storage.sqlite_path')
  .option('--print-login', "print the admin's password")
  .action(async (options: InitOptions) => (await import('./init')).init(common(), options));

program
  .command('demo')
  .description('show a page with 90 days of sample history, on a throwaway database')
  .option('--listen <address>', 'where to listen (default: 127.0.0.1:8088, or a free port)')
  .action(async ({ listen }: { listen?: string }) => (await import('./demo')).demo(common(), listen));

program
  .command('validate')
  .description('check the config')
  .option('--json', 'print it as understood, with secrets masked')
  .action(async ({ json = false }: { json?: boolean }) =>
    (await import('./validate')).validate(common(), json),
  );

program
  .command('hash-password')
  .description('read a password, and print its hash for auth.users')
  .action(async () => (await import('./hash-password')).printPasswordHash());

program
  .command('check')
  .description('check targets once, from this machine; stores and sends nothing')
  .argument('[id...]', 'the targets (default: all that are not paused)')
  .option('--json', 'print the results as JSON')
  .action(async (ids: string[], { json = false }: { json?: boolean }) =>
    (await import('./check')).check(common(), ids, json),
  );

program
  .command('drill')
  .description('print who would be told what of an outage, and when; sends nothing')
  .argument('[id...]', 'the targets that fail')
  .option('--for <length>', 'how long they fail, such as 40m')
  .option('--flap <down/up>', 'go down and up by turns, such as 2m/3m')
  .option('--alone', 'let what depends on them stay up')
  .addOption(
    new Option('--replay <length>', 'run this much stored history through the config, such as 90d').conflicts(
      ['for', 'flap', 'alone'],
    ),
  )
  .option('--json', 'print it as JSON')
  .action(async (ids: string[], options: DrillOptions) =>
    (await import('./drill')).drill({ ...common(), ...options }, ids),
  );

const target = program.command('target').description('add, change or remove a target');
client(target, 'add', 'check an address once, and add it; writes a first config if there is none')
  .argument('<address>', 'such as https://example.com, tcp://host:22 or postgres://user@host/db')
  .option('--name <name>', 'its name (default: its host)')
  .option('--group <group>', 'its group')
  .option('--force', 'add it although the check fails')
  .action(async (address: string, options: AddOptions) =>
    (await import('./target')).addTarget({ ...common(), ...options }, address),
  );
client(target, 'edit', 'print, change or move a target of the editable file')
  .argument('<id>', "the target's id")
  .argument(
    '[key=value...]',
    'such as group=Shop; key= removes a key, and key:=YAML gives a list or a mapping',
  )
  .option('--before <id>', 'put it before this target')
  .addOption(new Option('--last', 'put it last').conflicts('before'))
  .addOption(new Option('--dry-run', 'only check it with the changes').conflicts(['before', 'last']))
  .action(async (id: string, assignments: string[], options: object) =>
    (await import('./target-api')).editTarget({ ...common(), ...options }, id, assignments),
  );
client(target, 'remove', 'take a target out; its history is kept')
  .argument('<id>', "the target's id, or without --url its name")
  .action(async (id: string, options: object) =>
    (await import('./target')).removeTarget({ ...common(), ...options }, id),
  );

program
  .command('notify')
  .description('work with alerts')
  .command('test')
  .description("send a sample DOWN, marked as a test, and print each receiver's reply")
  .argument('[channel]', 'the channel (default: all)')
  .action(async (channel?: string) => (await import('./notify')).notifyTest(common(), channel));

addAdminCommands(program, common);

program
  .command('report')
  .description("print each target's uptime, in the page's time zone (default: this month)")
  .addOption(new Option('--month <YYYY-MM>', 'a month').conflicts(['from', 'to']))
  .option('--quarter <YYYY-Qn>', 'a quarter, such as 2026-Q4')
  .option('--from <YYYY-MM-DD>', 'the first day')
  .option('--to <YYYY-MM-DD>', 'the last day (default: today)')
  .option('--target <id>', 'only this target; may be repeated', collect)
  .option('--public', 'only what the default page shows (the default for html)')
  .option('--private', 'put all targets and private text in the html too, marked as private')
  .option('--page <id>', 'only what this page shows, with its name and time zone')
  .addOption(
    new Option('--format <format>', 'how to print it')
      .choices(['table', 'csv', 'json', 'html'])
      .default('table'),
  )
  .action(async (options: ReportOptions) => (await import('./report')).report(common(), options));

program
  .command('publish')
  .description('write the mirrors once')
  .action(async () => (await import('./publish')).publish(common()));

program
  .command('backup')
  .description('write a consistent copy of the database, also while running')
  .argument('<file>', 'the copy; an older backup there is replaced')
  .action(async (file: string) => (await import('./backup')).backup(common(), file));

program
  .command('restore')
  .description("put a backup in the database's place, while stopped")
  .argument('<file>', 'the backup')
  .action(async (file: string) => (await import('./backup')).restoreBackup(common(), file));

program
  .command('import')
  .description("bring in another tool's checks, alerts and history")
  .addArgument(
    new Argument('<tool>', 'where they come from; statuspage is the Go program').choices([
      'gatus',
      'upptime',
      'atlassian',
      'kuma',
      'statuspage',
    ]),
  )
  .argument('<source>', "Gatus's config, Upptime's clone, Atlassian's address, or the others' SQLite file")
  .option('--history <db>', "Gatus's SQLite file")
  .option('--dry-run', 'say what would be brought, and change nothing')
  .action(async (tool: keyof typeof PLANNERS, source: string, options: ImportOptions) =>
    (await import('./import')).importFrom(common(), tool, source, options),
  );

program
  .command('probe')
  .description('run checks for a hub, through the Redis in $STATUSPAGE_REDIS_URL or cluster.redis_url')
  .requiredOption('--location <name>', "one of the hub's cluster.locations")
  .action(async ({ location }: { location: string }) => (await import('./probe')).probe(common(), location));

// Ignore a closed pipe, as in `statuspage check | head`.
process.stdout.on('error', (error) => {
  if (codeOf(error) !== 'EPIPE') throw error;
});

/** `releaseHangUp` removes the launcher's SIGHUP handler, and returns whether a SIGHUP has arrived. */
export async function main(releaseHangUp: () => boolean): Promise<void> {
  program.hook('preAction', (_, command) => {
    if (command.name() !== 'serve') return void releaseHangUp();
    // Add our handler before removing the launcher's, so that SIGHUP is handled at every moment.
    sighup.listen();
    if (releaseHangUp()) sighup.note();
  });
  try {
    await program.parseAsync();
  } catch (error) {
    if (error instanceof CommanderError) process.exitCode = error.exitCode === 0 ? 0 : USAGE_ERROR;
    else {
      console.error(error instanceof OperatorError ? error.message : error);
      process.exitCode = error instanceof OperatorError ? error.exitCode : 1;
    }
  }
  // Exit once the output has drained. A hanging lookup or a half-finished start must not keep the process alive.
  process.stdout.write('', () => process.stderr.write('', () => process.exit()));
}
