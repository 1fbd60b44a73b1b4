type Write = (fields: Record<string, unknown>, message: string) => void;

/** The part of a logger that the code relies on. */
export interface Log {
  debug: Write;
  info: Write;
  warn: Write;
  error: Write;
}
