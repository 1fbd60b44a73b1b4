import { stringify } from 'csv-stringify/sync';

/** Text is quoted throughout, since spreadsheets in some languages also split at semicolons. No cell can be a formula. */
export function toCsv<Row extends object>(columns: readonly (keyof Row & string)[], rows: Row[]): string {
  const cast = {
    number: (value: number) => ({ value: `${value}`, escape_formulas: false, quoted_string: false }),
  };
  return `${columns.join()}\n${stringify(rows, { columns: [...columns], escape_formulas: true, quoted_string: true, cast })}`;
}
