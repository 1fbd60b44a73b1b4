import { oneLine } from '@/lib/base/core/text';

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

/** The first `wordColumns` are aligned left, and the others, which are figures, right. */
export function printTable(rows: readonly string[][], wordColumns = 1): void {
  const cells = rows.map((row) => row.map((cell) => oneLine(cell)));
  const widths = cells.reduce<number[]>(
    (most, row) => row.map(({ length }, index) => Math.max(length, most[index] ?? 0)),
    [],
  );
  for (const row of cells) {
    print(
      row
        .map((cell, index) => cell[index < wordColumns ? 'padEnd' : 'padStart'](widths[index] ?? 0))
        .join('  ')
        .trimEnd(),
    );
  }
}
