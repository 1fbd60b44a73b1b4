import { maskUrl } from '@/lib/base/core/secrets';
import type { Checker } from './checker';
import { httpCheckKeys, validateHttpCheck, type HttpCheck } from './shared/http-check';
import { probeHttp } from './shared/http-value';

export const http: Checker<HttpCheck> = {
  keys: httpCheckKeys,
  address: ({ url }) => maskUrl(url),
  findsValue: ({ value }) => value !== undefined,
  validate: validateHttpCheck,
  probe: probeHttp,
};
