import { asNumber } from '@/lib/base/core/comparison';
import type { Measure } from '@/lib/base/core/types';
import type { Deadline } from '@/lib/io/net/deadline';
import { Failure } from '@/lib/io/net/failure';
import type { Body } from '@/lib/io/net/http/body';
import { textOf } from './comparisons';
import { documentIn, findInJson } from './json-expectations';

/** The one number at a JSONPath, which may be written as a string. Undefined if there is no single number. */
export async function measureAt(path: string, body: Body, deadline: Deadline): Promise<Measure | undefined> {
  try {
    const document = body.whole ? documentIn(body.text) : undefined;
    const [first, ...others] = document === undefined ? [] : await findInJson(document, path, deadline);
    const value = first === undefined || others.length > 0 ? null : asNumber(textOf(first));
    return value !== null && Number.isFinite(value) ? { value, unit: '' } : undefined;
  } catch (error) {
    // A document that is too deep or too costly to search has no measure, which is no fault of the target.
    if (error instanceof Failure) return undefined;
    throw error;
  }
}
