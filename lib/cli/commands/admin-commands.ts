// The commands that are clients of the admin API. Each is loaded when it is run.
import { Option, type Command } from 'commander';
import { SUBSCRIBER_KINDS } from '@/lib/base/core/subscribers';
import { INCIDENT_STATUSES } from '@/lib/base/core/types';
import type { ClientOptions } from './client';
import type { CommonOptions } from './options';

const TIME = 'such as 2026-01-31T12:00:00Z';

export function collect(value: string, earlier: string[] = []): string[] {
  return [...earlier, value];
}

export function client(parent: Command, usage: string, description: string): Command {
  return parent
    .command(usage)
    .description(description)
    .option('--url <url>', 'another instance, with its token in $STATUSPAGE_TOKEN')
    .option('--json', "print the API's answer");
}

function withMessageOptions(command: Command): Command {
  return command
    .option('-m, --message <text>', 'Markdown; "-" reads standard input')
    .option('--notify', 'mail subscribers (the default, unless it is over)')
    .option('--no-notify', 'do not mail subscribers');
}

function withDraftOptions(command: Command): Command {
  return withMessageOptions(command).option(
    '--draft',
    'store it, and show and mail nothing until it is published',
  );
}

function withImpactOptions(command: Command): Command {
  return withDraftOptions(command)
    .addOption(new Option('--status <status>', 'where it stands').choices(INCIDENT_STATUSES))
    .option('--down <id>', 'a target that is down; may be repeated', collect)
    .option('--partial <id>', 'a target that has a partial outage; may be repeated', collect)
    .option('--degraded <id>', 'a target that is degraded; may be repeated', collect);
}

function withPublishOptions(command: Command): Command {
  return command
    .option('--page <id>', 'only on this page; may be repeated', collect)
    .option('--dry-run', 'only print what would become visible')
    .option('-y, --yes', 'do not ask');
}

/**
 * Returns a factory of actions. Each loads the module, and calls its function `name` with the options and arguments.
 */
function actionsOf<Name extends string>(
  load: () => Promise<Record<Name, (options: ClientOptions, id: string, ...more: string[]) => Promise<void>>>,
  common: () => CommonOptions,
): (name: Name) => (this: Command) => Promise<void> {
  return (name) =>
    async function () {
      await (await load())[name]({ ...common(), ...this.opts() }, this.args[0] ?? '', ...this.args.slice(1));
    };
}

function addIncidentCommands(incident: Command, common: () => CommonOptions): void {
  const run = actionsOf(() => import('./incident'), common);
  client(incident, 'list', 'list the latest incidents').action(run('list'));
  client(incident, 'show <id>', 'print an incident with its updates').action(run('show'));
  withImpactOptions(client(incident, 'create', 'declare an incident'))
    .option('--title <text>', 'its title')
    .option('--template <name>', 'one of incidents.templates, for what is left out')
    .option('--started-at <time>', `when it began, ${TIME} (default: now)`)
    .option('--resolved-at <time>', 'when it ended')
    .option('--page <id>', 'show it only on this page; may be repeated', collect)
    .option('--separate', 'even if its targets have an incident already')
    .option('--announcement', 'a message that marks no service as failing, such as a security notice')
    .option('--about <id>', 'a target that the announcement concerns; may be repeated', collect)
    .action(run('create'));
  withImpactOptions(client(incident, 'update <id>', 'post an update'))
    .option('--about <id>', 'only for the pages of this target; may be repeated', collect)
    .action(run('update'));
  withDraftOptions(client(incident, 'resolve <id>', 'post the update that resolves it')).action(
    run('resolve'),
  );
  client(incident, 'edit <id>', 'retitle it, correct its times, or mark it a false alarm')
    .option('--title <text>', 'its new title')
    .option('--started-at <time>', `when it began, ${TIME}`)
    .option('--resolved-at <time>', 'when it ended')
    .option('--page <id>', 'show it only on this page; may be repeated', collect)
    .option('--no-page', 'show it wherever one of its targets shows')
    .option('--false-alarm', 'hide it, and count its outages as up')
    .option('--no-false-alarm', 'undo that')
    .action(run('edit'));
  client(incident, 'correct <id> <update>', 'correct an update without mailing it again, or delete it')
    .option('-m, --message <text>', 'Markdown; "-" reads standard input')
    .option('--at <time>', `its time, ${TIME}`)
    .addOption(new Option('--delete', 'delete it').conflicts(['message', 'at']))
    .action(run('correct'));
  withPublishOptions(
    client(
      incident,
      'publish <id>',
      'publish its drafts, or else show earlier text on pages that it was not written for',
    ),
  )
    .option('--update <id>', 'only this update; may be repeated', collect)
    .option('--title', 'only the title, or the title beside the named updates')
    .action(run('publish'));
  client(incident, 'merge <id> <into>', 'merge it into another incident').action(run('merge'));
  client(incident, 'split <id> [outage...]', 'move outages into a new incident; "show" lists them')
    .option('--target <id>', 'move this service as a whole; may be repeated', collect)
    .action(run('split'));
  client(incident, 'delete <id>', 'delete it and the impact that it declared').action(run('remove'));
}

function addMaintenanceCommands(maintenance: Command, common: () => CommonOptions): void {
  const run = actionsOf(() => import('./maintenance'), common);
  client(maintenance, 'list', 'list windows, the latest start first').action(run('list'));
  withDraftOptions(client(maintenance, 'create', 'plan a window'))
    .requiredOption('--title <text>', 'its title')
    .option('--target <id>', 'a target; may be repeated', collect)
    .addOption(new Option('--all', 'every target').conflicts('target'))
    .option('--starts-at <time>', `${TIME} (default: now)`)
    .option('--ends-at <time>', 'when it ends')
    .option('--duration <length>', 'such as 1h30m, in place of --ends-at')
    .option('--schedule <cron>', 'when each window starts, in place of --starts-at')
    .option('--timezone <zone>', "of the schedule (default: the page's)")
    .action(run('create'));
  withMessageOptions(client(maintenance, 'edit <id>', 'change or extend a window'))
    .option('--title <text>', 'its new title')
    .option('--target <id>', 'a target; may be repeated, and replaces the list', collect)
    .addOption(new Option('--all', 'every target').conflicts('target'))
    .option('--starts-at <time>', TIME)
    .option('--ends-at <time>', 'when it ends')
    .option('--series', 'change every window of its schedule that is not over')
    .option('--extend <length>', 'such as 30m, in place of --ends-at')
    .action(run('edit'));
  withPublishOptions(
    client(
      maintenance,
      'publish <id>',
      'publish its draft, or else show its text on pages that it was not written for',
    ),
  ).action(run('publish'));
  client(maintenance, 'end <id>', 'end a running window, or cancel one that is ahead')
    .option('--series', 'stop its whole schedule')
    .action(run('end'));
  client(maintenance, 'delete <id>', 'strike a window from history, or cancel one that is ahead').action(
    run('remove'),
  );
}

function addOutageCommands(outage: Command, common: () => CommonOptions): void {
  const run = actionsOf<'list' | 'edit'>(() => import('./outage'), common);
  client(outage, 'list <target>', "list a target's latest outages").action(run('list'));
  client(outage, 'edit <id>', 'mark one outage as a false alarm')
    .option('--false-alarm', 'count it as up')
    .option('--no-false-alarm', 'undo that')
    .action(run('edit'));
}

function addSubscriberCommands(subscribers: Command, common: () => CommonOptions): void {
  const run = actionsOf(() => import('./subscribers'), common);
  const withChoice = (command: Command): Command =>
    command
      .option('--hook <url>', 'the address of a chat room or a webhook')
      .option('--service <id>', 'a service that they follow; may be repeated', collect)
      .option('--language <tag>', 'such as de');
  client(subscribers, 'list [search]', 'list the subscribers, or those whose address has this in it')
    .option('--page <id>', 'only those of this page')
    .action(run('list'));
  withChoice(client(subscribers, 'add <email>', 'add someone who has agreed to get updates; mails nobody'))
    .addOption(
      new Option('--kind <kind>', 'default: email, or webhook with --hook').choices(SUBSCRIBER_KINDS),
    )
    .option('--page <id>', 'to this page (default: the default page)')
    .action(run('add'));
  withChoice(client(subscribers, 'edit <who>', 'correct a subscriber, named by id or by mail address'))
    .option('--email <address>', 'their new address')
    .addOption(new Option('--all', 'every service').conflicts('service'))
    .option('--resume', 'write again to an address that was suspended for refusing our messages')
    .option('--page <id>', 'their subscription to this page')
    .action(run('edit'));
  client(subscribers, 'remove <who>', 'erase one subscription by its id, or all of a mail address')
    .option('--at-request', 'its owner asked for it, so only they can subscribe it again')
    .option('--page <id>', 'only from this page')
    .action(run('remove'));
  subscribers
    .command('export')
    .description('print the confirmed subscribers as CSV')
    .option('--page <id>', 'those of this page (default: the default page)')
    .action(run('exportList'));
  subscribers
    .command('import')
    .description('add the addresses in a CSV file; mails nobody, and never brings back someone who left')
    .argument('<file>', 'with a column "email", and optionally "services" and "language"')
    .option('--page <id>', 'to this page (default: the default page)')
    .option('--dry-run', 'only print what it would do')
    .option('--update', "give those who are subscribed already the file's services and language")
    .action(run('importList'));
}

function addDraftCommands(draft: Command, common: () => CommonOptions): void {
  const run = actionsOf<'list' | 'remove'>(() => import('./drafts'), common);
  client(draft, 'list', 'print the drafts, and the command that publishes each').action(run('list'));
  client(draft, 'delete <id>', 'discard a draft').action(run('remove'));
}

export function addAdminCommands(program: Command, common: () => CommonOptions): void {
  client(program, 'status', 'print what the running service knows of each target').action(
    async (options: ClientOptions) => (await import('./status')).status({ ...common(), ...options }),
  );
  client(program, 'step-down', 'hand over from the active instance to a standby').action(
    async (options: ClientOptions) => (await import('./step-down')).stepDown({ ...common(), ...options }),
  );
  addIncidentCommands(program.command('incident').description('tell customers of an incident'), common);
  addMaintenanceCommands(program.command('maintenance').description('plan and end maintenance'), common);
  addDraftCommands(program.command('draft').description('list and discard drafts'), common);
  addSubscriberCommands(
    program.command('subscribers').description('find, add, correct and erase subscribers'),
    common,
  );
  addOutageCommands(program.command('outage').description('list outages, and mark false alarms'), common);
  const run = actionsOf(() => import('./status'), common);
  client(program, 'pause <id>', 'stop checking a target').action(run('pause'));
  client(program, 'resume <id>', 'check a paused target again').action(run('resume'));
  client(program, 'mute <id>', "stop a target's alerts, while its checks and the page go on")
    .option('--for <length>', 'such as 2h (default: until it recovers)')
    .action(run('mute'));
  client(program, 'unmute <id>', 'end a mute').action(run('unmute'));
}
