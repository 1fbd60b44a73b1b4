import { distance } from 'fastest-levenshtein';

const MAX_COMPARED_LENGTH = 64;

/** The candidate that `typed` was most likely meant to be. */
export function closest(typed: string, candidates: readonly string[]): string | undefined {
  if (typed.length > MAX_COMPARED_LENGTH) return undefined;
  const plain = (word: string): string => word.toLowerCase().replace(/[-_ ]/g, '');
  const word = plain(typed);
  let best: string | undefined;
  let least = Math.max(2, Math.floor(word.length / 3)) + 1;
  for (const candidate of candidates) {
    const edits = distance(word, plain(candidate));
    if (edits < Math.min(least, word.length)) {
      best = candidate;
      least = edits;
    }
  }
  const related = (other: string): boolean => other.includes(word) || word.startsWith(other);
  return best ?? (word.length >= 4 ? candidates.find((candidate) => related(plain(candidate))) : undefined);
}

/** The likely fix for a word that is not among `candidates`. */
export function hintFor(typed: string, candidates: readonly string[]): string {
  const guess = closest(typed, candidates);
  return guess ? `Did you mean "${guess}"?` : `Use one of: ${candidates.join(', ')}.`;
}
