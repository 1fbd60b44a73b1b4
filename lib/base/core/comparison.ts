const OPERATORS = ['<=', '>=', '!=', '==', '<', '>', '='] as const;
type Operator = (typeof OPERATORS)[number];

const NUMBER = /^([+-]?)(?=\.?\d)(\d*)(?:\.(\d*))?(?:e([+-]?\d+))?$/i;

function parse(comparison: string): { operator: Operator; operand: string } {
  const text = comparison.trim();
  const operator = OPERATORS.find((candidate) => text.startsWith(candidate));
  return { operator: operator ?? '=', operand: text.slice(operator?.length).trim() };
}

export function asNumber(text: string): number | null {
  return NUMBER.test(text) ? Number(text) : null;
}

/** False for an ordering against something that is not a number, which could never hold. */
export function isComparison(comparison: string): boolean {
  const { operator, operand } = parse(comparison);
  if (/^\s*=[<>]/.test(comparison)) return false;
  return !/^[<>]/.test(operator) || asNumber(operand) !== null;
}

export function hasOperator(comparison: string): boolean {
  return /^\s*([<>=]|!=)/.test(comparison);
}

/** A number as its sign, its digits from the first that is not zero, and the place of its decimal point. */
function decimalOf(text: string): { sign: number; digits: string; point: number } {
  const [, minus, whole = '', fraction = '', exponent = '0'] = NUMBER.exec(text) ?? [];
  const digits = (whole + fraction).replace(/^0+/, '');
  const sign = digits === '' ? 0 : minus === '-' ? -1 : 1;
  return { sign, digits, point: digits.length - fraction.length + Number(exponent) };
}

/** Returns a negative number, zero or a positive number, as for sorting. Exact for any number of digits. */
function compareDecimals(left: string, right: string): number {
  const a = decimalOf(left);
  const b = decimalOf(right);
  if (a.sign !== b.sign || a.sign === 0) return a.sign - b.sign;
  const length = Math.max(a.digits.length, b.digits.length);
  const first = a.digits.padEnd(length, '0');
  const second = b.digits.padEnd(length, '0');
  return a.sign * (a.point - b.point || Number(first > second) - Number(first < second));
}

/**
 * Whether `value` meets a comparison such as `ok`, `< 100` or `!= failed`. Numbers compare as numbers. If `value` is a
 * string, every digit counts. If `value` is a number, it has already been rounded to a float, so the operand is too.
 */
export function satisfies(value: string | number, comparison: string): boolean {
  const { operator, operand } = parse(comparison);
  const text = `${value}`.trim();
  const isNumeric = NUMBER.test(text) && NUMBER.test(operand);
  const order = !isNumeric
    ? NaN
    : typeof value === 'number'
      ? value - Number(operand)
      : compareDecimals(text, operand);
  const equal = isNumeric ? order === 0 : text === operand;
  switch (operator) {
    case '=':
    case '==':
      return equal;
    case '!=':
      return !equal;
    case '<':
      return order < 0;
    case '<=':
      return order <= 0;
    case '>':
      return order > 0;
    case '>=':
      return order >= 0;
  }
}
