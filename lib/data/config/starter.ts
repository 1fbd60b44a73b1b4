import { randomBytes } from 'node:crypto';
import { mkdirSync, writeFileSync } from 'node:fs';
import { dirname, join, resolve } from 'node:path';
import { pathToFileURL } from 'node:url';
import { stringify } from 'yaml';
import { codeOf, describeFileError, OperatorError } from '@/lib/base/core/errors';
import { INSTALL_ROOT } from '@/lib/base/host/install';
import { BARE_VARIABLE } from './variables';

const EDITABLE_IN_STATE_DIRECTORY = '${STATE_DIRECTORY:-data}/edited.yaml';

export interface StarterOptions {
  listen?: string;
  publicUrl?: string;
  database?: string;
  admin?: ReturnType<typeof newAdmin>;
  targets?: object[];
}

/** YAML that reads back as `value`: text is quoted, and none of it is taken for a variable. */
export function toYaml(value: unknown): string {
  const literal = (_: unknown, each: unknown): unknown =>
    typeof each === 'string' ? each.replaceAll('${', '$$${').replace(BARE_VARIABLE, '$$$&') : each;
  const style = {
    defaultStringType: 'QUOTE_DOUBLE',
    defaultKeyType: 'PLAIN',
    doubleQuotedAsJSON: true,
    lineWidth: 0,
  } as const;
  return stringify(value, literal, style);
}

export function newAdmin(): Record<'user' | 'password' | 'token', string> {
  const secret = (bytes: number): string => randomBytes(bytes).toString('base64url');
  return { user: 'admin', password: secret(18), token: secret(32) };
}

/** What a config that we write begins with. */
export function schemaComment(): string {
  return `# yaml-language-server: $schema=${pathToFileURL(join(INSTALL_ROOT, 'config.schema.json')).href}
# A saved change takes effect without a restart. Every key is explained in
# ${join(INSTALL_ROOT, 'config.example.yaml')}
`;
}

/** A first config, with fresh admin credentials. */
export function starterConfig(options: StarterOptions): string {
  const { listen = '127.0.0.1:8088', publicUrl, database, admin = newAdmin(), targets = [] } = options;
  // Beside the database, since the systemd unit and the image can write only there.
  const editable = database
    ? toYaml(join(dirname(resolve(database)), 'edited.yaml'))
    : EDITABLE_IN_STATE_DIRECTORY;
  const settings = toYaml({
    server: { listen, public_url: publicUrl, brand_name: 'Status', admin },
    storage: database && { sqlite_path: resolve(database) },
  });
  return `${schemaComment()}
${settings.replace(/^ {2}admin:$/m, '$& # the login is for the console at /admin, and the token for the API and the commands')}
# What you add or change under Setup in the console is written to this file.
editable: ${editable.trim()}

scheduler:
  interval: 1m # how often each target is checked

# To get outage mail, fill this in and try it with "statuspage notify test".
# notifier:
#   down_threshold: 5m # how long an outage lasts before you are told
#   smtp:
#     host: smtp.example.com
#     username: alerts@example.com
#     password: "change-me"
#     from: "Status <alerts@example.com>"
#     to: [ops@example.com]

${toYaml({ targets })}`;
}

/** Only the new file's owner may read it. An existing file is never replaced. */
export function writeNewConfig(file: string, text: string): void {
  try {
    mkdirSync(dirname(file), { recursive: true });
    writeFileSync(file, text, { flag: 'wx', mode: 0o600 });
  } catch (error) {
    if (codeOf(error) === 'EEXIST') throw new OperatorError(`${file} already exists, and was left as it is.`);
    throw new OperatorError(`Cannot write ${file}: ${describeFileError(error)}.`);
  }
}
