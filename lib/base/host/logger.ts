import { isatty } from 'node:tty';
import pino from 'pino';
import type { Log } from '@/lib/base/core/log';

const STANDARD_ERROR = 2;

/** Readable lines on a terminal, JSON lines elsewhere. Each thread makes its own. */
export async function createLog(level: string): Promise<Log> {
  const destination = pino.destination({ fd: STANDARD_ERROR, sync: true });
  // A log that cannot be written must not stop the monitoring.
  destination.on('error', () => undefined);
  const options: pino.LoggerOptions = {
    level,
    base: null,
    timestamp: pino.stdTimeFunctions.isoTime,
    formatters: { level: (label) => ({ level: label }) },
  };
  if (!isatty(STANDARD_ERROR)) return pino(options, destination);
  const { default: pretty } = await import('pino-pretty');
  return pino(options, pretty({ destination, hideObject: true, translateTime: 'SYS:HH:MM:ss' }));
}
