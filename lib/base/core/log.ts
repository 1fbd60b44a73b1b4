type LogMethod = (fields: Record<string, unknown>, message: string) => void;

/** The part of a logger that the code relies on. */
export interface Log {
  debug: LogMethod;
  info: LogMethod;
  warn: LogMethod;
  error: LogMethod;
}
