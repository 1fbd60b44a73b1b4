// The parameters of a report, and the range of days that they select.
import { Temporal } from 'temporal-polyfill';
import { ApiError } from '@/lib/base/core/errors';

export const REPORT_FORMATS = ['table', 'csv', 'json', 'html'] as const;
export type ReportFormat = (typeof REPORT_FORMATS)[number];

export interface ReportRequest {
  month?: string | undefined;
  quarter?: string | undefined;
  from?: string | undefined;
  to?: string | undefined;
  /** Ids. Empty for all. */
  targets: readonly string[];
  publicOnly: boolean;
  withPrivate: boolean;
  format: ReportFormat;
}

/** Formats a parameter's name for an error message, as the command or the API spells it. */
export type Spelling = (name: string) => string;

type Days = [first: Temporal.PlainDate, last: Temporal.PlainDate];

export function refuse(message: string): ApiError {
  return new ApiError(400, 'invalid_parameter', message);
}

function dateOf(text: string, errorMessage: string): Temporal.PlainDate {
  try {
    if (/^\d{4}-\d\d-\d\d$/.test(text)) return Temporal.PlainDate.from(text);
  } catch {
    // An impossible date, such as 30 February, gets the same error as a malformed one.
  }
  throw refuse(errorMessage);
}

function monthsFrom(first: Temporal.PlainDate, months: number): Days {
  return [first, first.add({ months }).subtract({ days: 1 })];
}

function daysOfQuarter(quarter: string, spell: Spelling): Days {
  const [, year, number] = /^(\d{4})-Q([1-4])$/i.exec(quarter) ?? [];
  if (!year) throw refuse(`${spell('quarter')} must be a year and Q1 to Q4, such as 2026-Q4.`);
  return monthsFrom(new Temporal.PlainDate(Number(year), Number(number) * 3 - 2, 1), 3);
}

export function daysAsked(request: ReportRequest, today: string, spell: Spelling): Days {
  const { month = today.slice(0, 7), quarter, from, to } = request;
  if (quarter !== undefined) {
    const conflicting = (['month', 'from', 'to'] as const).find((name) => request[name] !== undefined);
    if (conflicting)
      throw refuse(`${spell('quarter')} cannot be used with ${spell(conflicting)}. Give one period.`);
    return daysOfQuarter(quarter, spell);
  }
  if (from === undefined) {
    if (to !== undefined) throw refuse(`${spell('to')} needs ${spell('from')}.`);
    return monthsFrom(dateOf(`${month}-01`, `${spell('month')} must be a month such as 2026-01.`), 1);
  }
  const first = dateOf(from, `${spell('from')} must be a date such as 2026-01-31.`);
  const last = dateOf(to ?? today, `${spell('to')} must be a date such as 2026-01-31.`);
  if (to !== undefined && from > to) throw refuse(`${spell('from')} must not be after ${spell('to')}.`);
  return [first, last];
}
