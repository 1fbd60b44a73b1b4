// Reads a list of subscribers from CSV, as spreadsheets and other tools save it.
import { legacyHookDecode } from '@exodus/bytes/encoding-lite.js';
import { parse } from 'csv-parse/sync';
import { ApiError, messageOf } from '@/lib/base/core/errors';
import { listOf, oneLine } from '@/lib/base/core/text';
import { columnsOf, inWords, type Columns } from './list-columns';
import { readAddress } from './address';

export const MAX_LIST_BYTES = 8 * 2 ** 20;
const MAX_ROWS = 100_000;
const MAX_LINE_LENGTH = 100_000;
const DELIMITERS = [',', ';', '\t', '|'];
/** The delimiter and the columns are chosen from this many rows. */
const SAMPLE_ROWS = 50;
const MAX_COLUMNS = 1000;
const MAIL_HEADING = /mail|courriel|correo/;
const FURTHER_ADDRESS_HEADING = /[2-9]|second|alternat|other|backup|additional/;
const ADDRESS_HEADING = /^(address|subscriber|contact|recipient)e?s?$/;

export interface ListedSubscriber {
  /** The row number as a spreadsheet shows it. */
  row: number;
  /** Null if `written` is not a valid address. */
  email: string | null;
  written: string;
  /** These two are undefined if the list has no such column. */
  services: string | undefined;
  language: string | undefined;
  kind: string;
  url: string;
  /** The cell that says that this person should get no mail, such as `"bounced" under "Status"`. */
  goneBy: string | undefined;
}

export interface SubscriberList {
  listed: ListedSubscriber[];
  /** The headings of the columns that were not read. */
  ignored: string[];
}

interface Row {
  number: number;
  cells: string[];
}

function refuse(message: string): ApiError {
  return new ApiError(400, 'invalid_csv', message);
}

function decode(bytes: Buffer): string {
  if (bytes.length > MAX_LIST_BYTES)
    throw new ApiError(413, 'body_too_large', 'A list may have 8 MB at most. Split it.');
  if (/^(PK\x03\x04|\xd0\xcf\x11\xe0)/.test(bytes.toString('latin1', 0, 4)))
    throw refuse('This is a workbook. Save it as CSV first.');
  return legacyHookDecode(bytes)
    .replace(/\r{0,2}\n|\r/g, '\n')
    .replace(/^\uFEFF+|\cZ\n?$/g, '');
}

/** Strips what spreadsheets put around a value to keep it from being read as a formula or a number. */
function plain(cell: string): string {
  return cell
    .replace(/[\u200B\uFEFF]/g, '')
    .trim()
    .replace(/^="(.*)"$/s, '$1')
    .replace(/^'(?=[=+@-])/, '');
}

function addressIn(cell = ''): string | null {
  return readAddress(cell.replace(/^[^<>@]*<([^<>]*)>$/, '$1').replace(/^mailto:/i, ''));
}

/** The non-empty rows, up to `limit`. */
function rowsOf(text: string, delimiter: string, limit: number): Row[] {
  const rows: Row[] = [];
  parse(text, {
    delimiter,
    to: limit,
    relax_column_count: true,
    relax_quotes: true,
    skip_empty_lines: true,
    ltrim: true,
    on_record(cells: string[], { records, empty_lines }) {
      rows.push({ number: records + empty_lines, cells: cells.slice(0, MAX_COLUMNS).map(plain) });
      return cells;
    },
  });
  return rows.filter(({ cells }) => cells.some(Boolean));
}

/** Picks the delimiter that yields the most rows with an address in a cell of its own. */
function delimiterOf(text: string): string {
  const scores = DELIMITERS.map((delimiter) => {
    try {
      return rowsOf(text, delimiter, SAMPLE_ROWS).filter(({ cells }) => cells.some(addressIn)).length;
    } catch {
      return 0;
    }
  });
  return DELIMITERS[scores.indexOf(Math.max(...scores))] ?? ',';
}

function readRows(bytes: Buffer): Row[] {
  const whole = decode(bytes);
  // Excel does not show this line, so it is not counted.
  const [hint = '', stated] = /^"?sep=(.)"?[,;]*\n/i.exec(whole) ?? [];
  const text = whole.slice(hint.length);
  if (text.split('\n').some(({ length }) => length > MAX_LINE_LENGTH))
    throw refuse('A line may have 100,000 characters at most. Put each subscriber on a line of their own.');
  try {
    return rowsOf(text, stated ?? delimiterOf(text), MAX_ROWS + SAMPLE_ROWS + 1);
  } catch (error) {
    throw refuse(`This cannot be read as CSV. ${oneLine(messageOf(error), 200)}`);
  }
}

function namesAddresses(cell = ''): boolean {
  return !cell.includes('@') && (MAIL_HEADING.test(inWords(cell)) || ADDRESS_HEADING.test(inWords(cell)));
}

/** The index of the address column. If several columns contain addresses, the headings decide. -1 if none does. */
function addressColumnOf(rows: readonly Row[], firstAt: number): number {
  const sample = rows.slice(firstAt, firstAt + SAMPLE_ROWS);
  const holding = new Set(
    sample.flatMap(({ cells }) => cells.flatMap((cell, at) => (addressIn(cell) ? at : []))),
  );
  const columns = [...holding].sort((a, b) => a - b);
  const isHeaded = (heading: RegExp) => (at: number) =>
    rows.slice(0, firstAt).some(({ cells }) => heading.test(inWords(cells[at] ?? '')));
  const plainlyHeaded = columns.find(isHeaded(/^(e ?)?mail( ?ad+ress?e?)?$/));
  if (plainlyHeaded !== undefined) return plainlyHeaded;
  const headed = columns
    .filter(isHeaded(MAIL_HEADING))
    .filter((at) => !isHeaded(FURTHER_ADDRESS_HEADING)(at));
  if (headed.length > 1)
    throw refuse(
      `Columns ${listOf(headed.map((at) => `${at + 1}`))} all have mail addresses. Give the subscribers' column the heading "email". Nobody was imported.`,
    );
  return headed[0] ?? columns[0] ?? -1;
}

/**
 * The index of the heading row, which may have a title above it and bad rows below it. -1 if the list begins with its
 * first address.
 */
function headingRowOf(rows: readonly Row[], firstAt: number, addressAt: number): number {
  const widthOf = (row: Row | undefined): number => row?.cells.filter(Boolean).length ?? 0;
  const candidates = rows.slice(0, firstAt).filter(({ cells }) => namesAddresses(cells[addressAt]));
  const [widest] = candidates.toSorted((a, b) => widthOf(b) - widthOf(a));
  return widest ? rows.indexOf(widest) : firstAt - 1;
}

function goneBy(
  { number, cells }: Row,
  headings: readonly string[],
  { consent }: Columns,
): string | undefined {
  const verdicts = consent.map(({ at, read }) => ({ at, wantsMail: read(inWords(cells[at] ?? '')) }));
  const describe = (at: number): string =>
    `"${oneLine(cells[at] ?? '', 60)}" ${headings[at] ? `under "${oneLine(headings[at], 60)}"` : `in column ${at + 1}`}`;
  const gone = verdicts.find(({ wantsMail }) => wantsMail === false);
  const unclear = verdicts.find(({ wantsMail }) => wantsMail === undefined);
  if (!gone && unclear)
    throw refuse(
      `Row ${number} has ${describe(unclear.at)}, and we cannot tell whether that person wants mail. Write "subscribed" or "unsubscribed" there, or delete the column. Nobody was imported.`,
    );
  return gone && describe(gone.at);
}

/** `isServices` recognises the column of services in a list without headings. */
export function readSpreadsheet(bytes: Buffer, isServices: (cell: string) => boolean): SubscriberList {
  const rows = readRows(bytes);
  const firstAt = rows.findIndex(({ cells }) => cells.some(addressIn));
  // An export of no subscribers has only its headings.
  if (rows.length === 1 && firstAt < 0 && rows[0]?.cells.some(namesAddresses))
    return { listed: [], ignored: [] };
  if (firstAt < 0)
    throw refuse('The list has no mail address. It needs one column of them, best with the heading "email".');

  const addressAt = addressColumnOf(rows, firstAt);
  const headingAt = headingRowOf(rows, firstAt, addressAt);
  const written = rows[headingAt]?.cells ?? [];
  // Lists that were pasted together repeat their headings.
  const data = rows.slice(headingAt + 1).filter(({ cells }) => cells.join() !== written.join());
  if (data.length > MAX_ROWS) throw refuse('A list may have 100,000 addresses at most. Split it.');

  const table = data.map(({ cells }) => cells);
  const sample = table.slice(0, SAMPLE_ROWS);
  const width = Math.max(written.length, ...sample.map(({ length }) => length));
  const headings = Array.from({ length: width }, (_, at) => written[at] ?? '');
  const servicesAt = headings.findIndex(
    (heading, at) => !heading && sample.some((cells) => isServices(cells[at] ?? '')),
  );
  const columns = columnsOf(headings, table, { addressAt, servicesAt });
  const used = [
    addressAt,
    columns.servicesAt,
    columns.languageAt,
    columns.kindAt,
    columns.urlAt,
    ...columns.consent.map(({ at }) => at),
  ];
  return {
    listed: data.map((row) => ({
      row: row.number,
      email: addressIn(row.cells[addressAt]),
      written: row.cells[addressAt] ?? '',
      services: columns.servicesAt < 0 ? undefined : (row.cells[columns.servicesAt] ?? ''),
      language: columns.languageAt < 0 ? undefined : (row.cells[columns.languageAt] ?? ''),
      kind: row.cells[columns.kindAt]?.toLowerCase() || 'email',
      url: row.cells[columns.urlAt] ?? '',
      goneBy: goneBy(row, headings, columns),
    })),
    ignored: headings
      .filter((heading, at) => heading && !used.includes(at))
      .map((heading) => oneLine(heading, 60)),
  };
}
