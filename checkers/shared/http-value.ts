import { measureAt } from '@/checkers/assert/json-measure';
import type { Pass, ProbeContext } from '@/checkers/checker';
import type { Measure } from '@/lib/base/core/types';
import type { Deadline } from '@/lib/io/net/deadline';
import { explainWith } from '@/lib/io/net/failure';
import type { Body } from '@/lib/io/net/http/body';
import { runHttpCheck, type HttpCheck } from './http-check';

/** Checks an `http` target. With `value`, the measure is that number or nothing, and never the certificate's days. */
export async function probeHttp(
  options: HttpCheck,
  deadline: Deadline,
  context: ProbeContext,
): Promise<Pass> {
  const { value: path } = options;
  if (path === undefined) return (await runHttpCheck(options, deadline, context)).pass;
  let measure: Measure | undefined;
  const onBody = async (body: Body): Promise<void> => {
    measure = await measureAt(path, body, deadline);
  };
  try {
    const { pass } = await runHttpCheck(options, deadline, context, { onBody });
    return { ...pass, measure };
  } catch (error) {
    throw explainWith(error, {}, { measure });
  }
}
