/** The options that every command takes. */
export interface CommonOptions {
  config: string;
  logLevel: string;
}

export function print(text: string): void {
  process.stdout.write(`${text}\n`);
}

export function printJson(value: unknown): void {
  print(JSON.stringify(value, null, 2));
}
