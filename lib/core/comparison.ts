const OPERATORS = ['<=', '>=', '!=', '==', '<', '>', '='] as const;
type Operator = (typeof OPERATORS)[number];

function parse(comparison: string): { operator: Operator; operand: string } {
  const text = comparison.trim();
  const operator = OPERATORS.find((candidate) => text.startsWith(candidate));
  return { operator: operator ?? '=', operand: text.slice(operator?.length).trim() };
}

export function asNumber(text: string): number | null {
  return /^[+-]?(\d+(\.\d*)?|\.\d+)(e[+-]?\d+)?$/i.test(text) ? Number(text) : null;
}

/** False for an ordering against something that is not a number, which could never hold. */
export function isComparison(comparison: string): boolean {
  const { operator, operand } = parse(comparison);
  if (/^\s*=[<>]/.test(comparison)) return false;
  return !/^[<>]/.test(operator) || asNumber(operand) !== null;
}

/** Whether `value` meets a comparison such as `ok`, `< 100` or `!= failed`. Numbers compare as numbers. */
export function satisfies(value: string, comparison: string): boolean {
  const { operator, operand } = parse(comparison);
  const [left, right] = [asNumber(value.trim()), asNumber(operand)];
  const numeric = left !== null && right !== null;
  const equal = numeric ? left === right : value.trim() === operand;
  switch (operator) {
    case '=':
    case '==':
      return equal;
    case '!=':
      return !equal;
    case '<':
      return numeric && left < right;
    case '<=':
      return numeric && left <= right;
    case '>':
      return numeric && left > right;
    case '>=':
      return numeric && left >= right;
  }
}
