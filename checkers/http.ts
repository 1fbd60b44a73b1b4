import { maskUrl } from '@/lib/base/core/secrets';
import type { Checker } from './checker';
import { httpCheckKeys, runHttpCheck, validateHttpCheck, type HttpCheck } from './shared/http-check';

export const http: Checker<HttpCheck> = {
  keys: httpCheckKeys,
  address: ({ url }) => maskUrl(url),
  validate: validateHttpCheck,
  probe: async (options, deadline, context) => (await runHttpCheck(options, deadline, context)).pass,
};
