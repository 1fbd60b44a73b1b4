// The commands that are clients of the admin API. Each is loaded when it is run.
import { Option, type Command } from 'commander';
import { INCIDENT_STATUSES } from '@/lib/core/types';
import type { ClientOptions } from './client';
import type { CommonOptions } from './options';

const TIME = 'such as 2026-01-31T12:00:00Z';

function collect(value: string, earlier: string[] = []): string[] {
  return [...earlier, value];
}

function client(parent: Command, usage: string, description: string): Command {
  return parent
    .command(usage)
    .description(description)
    .option('--url <url>', 'another instance, with its token in $STATUSPAGE_TOKEN')
    .option('--json', "print the API's answer");
}

function writing(command: Command): Command {
  return command
    .option('-m, --message <text>', 'Markdown; "-" reads standard input')
    .option('--notify', 'mail subscribers (the default, unless it is over)')
    .option('--no-notify', 'do not mail subscribers');
}

function withImpact(command: Command): Command {
  return writing(command)
    .addOption(new Option('--status <status>', 'where it stands').choices(INCIDENT_STATUSES))
    .option('--down <id>', 'a target that is down; may be repeated', collect)
    .option('--degraded <id>', 'a target that is degraded; may be repeated', collect);
}

/** Gives the action that loads a module and calls its function `name` with the options and the id. */
function actionsOf<Name extends string>(
  load: () => Promise<Record<Name, (options: ClientOptions, id: string) => Promise<void>>>,
  common: () => CommonOptions,
): (name: Name) => (this: Command) => Promise<void> {
  return (name) =>
    async function () {
      await (await load())[name]({ ...common(), ...this.opts() }, this.args[0] ?? '');
    };
}

function addIncidentCommands(incident: Command, common: () => CommonOptions): void {
  const run = actionsOf(() => import('./incident'), common);
  client(incident, 'list', 'list the latest incidents').action(run('list'));
  client(incident, 'show <id>', 'print an incident with its updates').action(run('show'));
  withImpact(client(incident, 'create', 'declare an incident').alias('declare'))
    .requiredOption('--title <text>', 'its title')
    .option('--started-at <time>', `when it began, ${TIME} (default: now)`)
    .option('--resolved-at <time>', 'when it ended')
    .action(run('create'));
  withImpact(client(incident, 'update <id>', 'post an update')).action(run('update'));
  writing(client(incident, 'resolve <id>', 'post the update that resolves it')).action(run('resolve'));
  client(incident, 'edit <id>', 'retitle it, or mark it a false alarm')
    .option('--title <text>', 'its new title')
    .option('--false-alarm', 'hide it, and count its outages as up')
    .option('--no-false-alarm', 'undo that')
    .action(run('edit'));
  client(incident, 'delete <id>', 'delete it and the impact that it declared').action(run('remove'));
}

function addMaintenanceCommands(maintenance: Command, common: () => CommonOptions): void {
  const run = actionsOf(() => import('./maintenance'), common);
  client(maintenance, 'list', 'list windows, the latest start first').action(run('list'));
  writing(client(maintenance, 'create', 'plan a window').alias('add'))
    .requiredOption('--title <text>', 'its title')
    .option('--target <id>', 'a target; may be repeated', collect)
    .addOption(new Option('--all', 'every target').conflicts('target'))
    .option('--starts-at <time>', `${TIME} (default: now)`)
    .option('--ends-at <time>', 'when it ends')
    .option('--duration <length>', 'such as 1h30m, in place of --ends-at')
    .option('--schedule <cron>', 'when each window starts, in place of --starts-at')
    .option('--timezone <zone>', "of the schedule (default: the page's)")
    .action(run('create'));
  client(maintenance, 'end <id>', 'end a running window, or cancel one that is ahead')
    .alias('cancel')
    .option('--series', 'stop its whole schedule')
    .action(run('end'));
  client(maintenance, 'delete <id>', 'strike a window from history, or cancel one that is ahead').action(
    run('remove'),
  );
}

export function addAdminCommands(program: Command, common: () => CommonOptions): void {
  client(program, 'status', 'print what the running service knows of each target').action(
    async (options: ClientOptions) => (await import('./status')).status({ ...common(), ...options }),
  );
  addIncidentCommands(program.command('incident').description('tell customers of an incident'), common);
  addMaintenanceCommands(program.command('maintenance').description('plan and end maintenance'), common);
  for (const [action, description] of [
    ['pause', 'stop checking a target'],
    ['resume', 'check a paused target again'],
  ] as const) {
    client(program, `${action} <id>`, description).action(async (id: string, options: ClientOptions) =>
      (await import('./status')).pauseOrResume({ ...common(), ...options }, action, id),
    );
  }
}
