import { createHash } from 'node:crypto';

/** Choices that depend only on the seed. */
export class Dice {
  rolls = 0;

  constructor(seed) {
    this.seed = seed;
  }

  fraction() {
    return createHash('sha256').update(`${this.seed} ${this.rolls++}`).digest().readUInt32BE() / 2 ** 32;
  }

  chance(share) {
    return this.fraction() < share;
  }

  /** Undefined for an empty list. */
  pick(list) {
    return list[Math.floor(this.fraction() * list.length)];
  }

  /** One or two different items. */
  some(list) {
    return list.length === 0 ? [] : [...new Set([this.pick(list), this.pick(list)].slice(this.pick([0, 1])))];
  }

  /** A key of `weights`. */
  weighted(weights) {
    return this.pick(Object.entries(weights).flatMap(([name, weight]) => Array(weight).fill(name)));
  }
}
