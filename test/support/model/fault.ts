export const PRIVACY = 'Invariant 1';
export const AGREEMENT = 'Invariant 2';
export const HEARING = 'Invariant 3';
export const TRACE = 'Invariant 4';

/** Throws unless `holds`. The message is made only then, since this runs many thousand times. */
export function demand(holds, rule, describe) {
  if (!holds) throw new Error(`${rule}: ${describe()}`);
}
