import { randomBytes } from 'node:crypto';
import { mkdirSync, writeFileSync } from 'node:fs';
import { dirname, join, resolve } from 'node:path';
import { pathToFileURL } from 'node:url';
import { codeOf, fileTrouble, OperatorError } from '@/lib/core/errors';
import { INSTALL_ROOT } from '@/lib/host/install';
import { print, type CommonOptions } from './options';

function starterConfig(): string {
  const secret = (bytes: number): string => randomBytes(bytes).toString('base64url');
  return `# yaml-language-server: $schema=${pathToFileURL(join(INSTALL_ROOT, 'config.schema.json')).href}
# A saved change takes effect at once. Every key is explained in
# ${join(INSTALL_ROOT, 'config.example.yaml')}

server:
  listen: "127.0.0.1:8088"
  brand_name: "Status"
  admin: # either one adds private targets and reasons to the API
    user: "admin"
    password: "${secret(18)}"
    token: "${secret(32)}"

# To get outage mail, fill this in and try it with "statuspage notify test".
# notifier:
#   down_threshold: 15m
#   smtp:
#     host: smtp.example.com
#     username: alerts@example.com
#     password: "\${SMTP_PASSWORD}"
#     from: "Status <alerts@example.com>"
#     to: [ops@example.com]

targets:
  - name: "Status page"
    description: "Replace this with your own services"
    type: http
    url: "http://127.0.0.1:8088/healthz"
    interval: 30s
`;
}

export function init({ config }: CommonOptions): void {
  const file = resolve(config);
  try {
    mkdirSync(dirname(file), { recursive: true });
    writeFileSync(file, starterConfig(), { flag: 'wx', mode: 0o600 });
  } catch (error) {
    if (codeOf(error) === 'EEXIST') throw new OperatorError(`${file} already exists, and was left as it is.`);
    throw new OperatorError(`Cannot write ${file}: ${fileTrouble(error)}.`);
  }
  print(`Wrote ${file}. It holds the admin credentials; add your own targets to it.`);
}
