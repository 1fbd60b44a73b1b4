// Starting what is measured, and reading its use of the machine from Linux's /proc.
import { spawn, type ChildProcess } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync, writeFileSync } from 'node:fs';
import net from 'node:net';
import { join } from 'node:path';
import { setTimeout as pause } from 'node:timers/promises';
import { INSTALL_ROOT } from '@/lib/base/host/install';

export const COMMAND = join(INSTALL_ROOT, 'bin/statuspage.cjs');
const MS_A_TICK = 10;

const running = new Set<ChildProcess>();
process.on('exit', () => running.forEach((child) => child.kill('SIGKILL')));

export function residentMbOf({ pid }: ChildProcess, which: 'now' | 'peak'): number {
  const line = which === 'now' ? /VmRSS:\s+(\d+)/ : /VmHWM:\s+(\d+)/;
  return (Number(line.exec(readFileSync(`/proc/${pid}/status`, 'utf8'))?.[1]) * 1024) / 1e6;
}

/** Memory depends on these, so we are measured as systemd runs us. */
export function environmentOfUnit(): Record<string, string> {
  const unit = readFileSync(join(INSTALL_ROOT, 'statuspage.service'), 'utf8');
  const lines = unit.matchAll(/^Environment=(\w+)=(.*)$/gm);
  return Object.fromEntries([...lines].map(([, name = '', value = '']) => [name, value]));
}

export class Started {
  private readonly child: ChildProcess;
  private output = '';

  constructor(program: string, args: string[], environment = environmentOfUnit()) {
    this.child = spawn(program, args, {
      env: { ...process.env, ...environment },
      stdio: ['ignore', 'pipe', 'inherit'],
    });
    this.child.stdout?.on('data', (text) => (this.output = (this.output + text).slice(-1000)));
    running.add(this.child.on('exit', () => running.delete(this.child)));
  }

  /** The first address that it prints. */
  async url(): Promise<string> {
    for (; running.has(this.child); await pause(5)) {
      const url = /http:\S+/.exec(this.output)?.[0];
      if (url) return url;
    }
    throw new Error(`${this.child.spawnargs.join(' ')} did not start`);
  }

  /** Of all its threads, in the kernel too. */
  cpuMs(): number {
    const fields = readFileSync(`/proc/${this.child.pid}/stat`, 'utf8').replace(/.*\) /, '').split(' ');
    return (Number(fields[11]) + Number(fields[12])) * MS_A_TICK;
  }

  /** What it has caused to be written to storage, in whole pages. */
  writtenBytes(): number {
    return Number(/^write_bytes: (\d+)/m.exec(readFileSync(`/proc/${this.child.pid}/io`, 'utf8'))?.[1]);
  }

  residentMb(which: 'now' | 'peak' = 'now'): number {
    return residentMbOf(this.child, which);
  }

  async stop(): Promise<void> {
    if (this.child.kill()) await once(this.child, 'exit');
  }
}

/** JSON is YAML too. The database lies beside the file, under the same name. */
export function writeConfig(
  folder: string,
  name: string,
  config: { server?: object; [section: string]: unknown },
): string {
  const file = join(folder, `${name}.yaml`);
  const server = { listen: '127.0.0.1:0', ...config.server };
  writeFileSync(file, JSON.stringify({ ...config, server, storage: { sqlite_path: `${name}.db` } }, null, 1));
  return file;
}

export function serve(file: string, environment?: Record<string, string>): Started {
  return new Started(process.execPath, [COMMAND, '-c', file, '--log-level', 'error'], environment);
}

export async function freePort(): Promise<number> {
  const server = net.createServer().listen(0, '127.0.0.1');
  await once(server, 'listening');
  const { port } = server.address() as net.AddressInfo;
  await new Promise((resolve) => server.close(resolve));
  return port;
}

/** Asks every `everyMs`, and gives up after two minutes. */
export async function until(condition: () => unknown, everyMs = 50): Promise<void> {
  for (const end = performance.now() + 120_000; performance.now() < end; await pause(everyMs))
    if (await Promise.resolve(condition()).catch(() => false)) return;
  throw new Error(`Gave up waiting for ${condition}`);
}
