export const SECOND_MS = 1000;
export const MINUTE_MS = 60 * SECOND_MS;
export const HOUR_MS = 60 * MINUTE_MS;
export const DAY_MS = 24 * HOUR_MS;

const UNIT_MS: Record<string, number> = { d: DAY_MS, h: HOUR_MS, m: MINUTE_MS, s: SECOND_MS, ms: 1 };
/** How each unit may be written. A word may begin with a capital; a lone letter may not, since M could mean months. */
const UNIT_WORDS: [words: string, ms: number][] = [
  ['[Mm]illiseconds?|ms', 1],
  ['[Ss]ec(?:ond)?s?|s', SECOND_MS],
  ['[Mm]in(?:ute)?s?|m', MINUTE_MS],
  ['[Hh](?:ou)?rs?|h', HOUR_MS],
  ['[Dd]ays?|d', DAY_MS],
  ['[Ww]eeks?|w', 7 * DAY_MS],
];
const PART = new RegExp(
  `(\\d{1,15}(?:\\.\\d{1,9})?) ?(?:${UNIT_WORDS.map(([words]) => `(${words})`).join('|')}) ?`,
  'g',
);

/** Matches a whole length of time as people write it, such as `90s`, `1h30m`, `5 minutes` or `0`. */
export const DURATION_PATTERN = new RegExp(`^(?:0|(?:${PART.source})+)$`);

export function parseDuration(text: string): number | null {
  if (!DURATION_PATTERN.test(text)) return null;
  let totalMs = 0;
  for (const [, amount, ...units] of text.matchAll(PART))
    totalMs += Number(amount) * (UNIT_WORDS[units.findIndex(Boolean)]?.[1] ?? 0);
  return Math.round(totalMs);
}

/** The exact duration, as the config spells it: `1h30m`. */
export function writeDuration(ms: number): string {
  let restMs = Math.round(ms);
  let text = '';
  for (const [unit, unitMs] of Object.entries(UNIT_MS)) {
    if (restMs >= unitMs) text += `${Math.floor(restMs / unitMs)}${unit}`;
    restMs %= unitMs;
  }
  return text || '0s';
}

/** For people, to two units at most: `47 min`, `2 h 5 min`. */
export function describeDuration(ms: number): string {
  const seconds = Math.max(0, Math.round(ms / SECOND_MS));
  const minutes = Math.floor(seconds / 60);
  const hours = Math.floor(minutes / 60);
  const pair = (large: string, small: number, unit: string): string =>
    small > 0 ? `${large} ${small} ${unit}` : large;
  if (minutes === 0) return `${seconds} s`;
  if (hours === 0) return pair(`${minutes} min`, minutes < 5 ? seconds % 60 : 0, 's');
  if (hours < 24) return pair(`${hours} h`, minutes % 60, 'min');
  return pair(`${Math.floor(hours / 24)} d`, hours % 24, 'h');
}
