import { firstWhere } from '@/lib/base/core/lists';
import { oneLine, startOf } from '@/lib/base/core/text';
import type { Message, MessageList } from '@/lib/io/channels/message';

const MAX_CELL_LENGTH = 140;

/** The largest count up to `most` that `fits` accepts, or zero. */
function maxThatFit(most: number, fits: (count: number) => boolean): number {
  return firstWhere(most, (count) => !fits(count + 1));
}

/** The first `count` services of the lists, under their titles, with a word on how many more there are. */
function linesOf(lists: readonly MessageList[], count: number, withCells: boolean): string[] {
  let room = count;
  return lists.flatMap(({ title, entries }) => {
    const shown = entries.slice(0, room);
    room -= shown.length;
    const lines = withCells
      ? shown.map(
          ({ name, cells }) =>
            `• ${[name, ...cells.map((cell) => oneLine(cell, MAX_CELL_LENGTH))].filter(Boolean).join(' · ')}`,
        )
      : [shown.map(({ name }) => name).join(', ')];
    const more = entries.length - shown.length;
    return [`${title}:`, ...lines, more > 0 ? `… and ${more} more` : ''].filter(Boolean);
  });
}

/** The lists as lines that `fits` accepts. Names matter most, so all details are dropped before any name is. */
export function fitLists({ lists }: Message, fits: (lines: string[]) => boolean): string[] {
  const detailed = linesOf(lists, Infinity, true);
  if (fits(detailed)) return detailed;
  const all = lists.reduce((sum, { entries }) => sum + entries.length, 0);
  return linesOf(
    lists,
    maxThatFit(all, (count) => fits(linesOf(lists, count, false))),
    false,
  );
}

/** Cuts `text` until `fits` accepts it, never inside a character. */
export function fitText(text: string, fits: (text: string) => boolean): string {
  if (fits(text)) return text;
  const cut = (length: number): string => `${startOf(text, length)}…`;
  return cut(maxThatFit(text.length, (count) => fits(cut(count))));
}

export function rowLines({ rows }: Message): string[] {
  return rows.map(([label, value]) => `${label}: ${value}`);
}

/**
 * The message as plain text that `fits` accepts. `around` receives the rows and lists as one text, and returns the
 * paragraphs to send.
 */
export function fitPlain(
  message: Message,
  around: (middle: string) => string[],
  fits: (text: string) => boolean,
): string {
  const blocks = (parts: string[]): string => parts.filter(Boolean).join('\n\n');
  const whole = (lines: string[]): string =>
    blocks(around(blocks([rowLines(message).join('\n'), lines.join('\n')])));
  return fitText(whole(fitLists(message, (lines) => fits(whole(lines)))), fits);
}
