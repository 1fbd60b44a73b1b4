// Decides who answers a client of this instance: the active instance, wherever it is, or else the stale copy.
import { setTimeout as pause } from 'node:timers/promises';
import { SECOND_MS } from '@/lib/base/core/duration';
import { ApiError } from '@/lib/base/core/errors';
import { withoutBase } from '@/lib/base/core/paths';
import { isRead } from '@/lib/base/core/request';
import { englishTranslator } from '@/lib/base/i18n/translator';
import type { Config } from '@/lib/data/config/config';
import { basePathOf } from '@/lib/data/config/sections/server';
import { json, type Content } from '@/lib/routes/http/content';
import type { Answer, ForwardedRequest } from '@/lib/routes/http/protocol';
import { apiError, uncached } from '@/lib/routes/http/responses';
import { variantFor } from '@/lib/routes/http/snapshot';
import type { StaleCopy } from './stale-copy';

const RETRY_MS = 50;
/** In a hand-over, visitors wait this long for the next instance, rather than see a page that says it is stale. */
const HAND_OVER_MS = 8 * SECOND_MS;
/** What the copy cannot answer waits this long for an active instance. */
const MAX_WAIT_MS = 30 * SECOND_MS;

const NO_ACTIVE = new ApiError(
  503,
  'no_active_instance',
  'Nothing was changed, since this instance reaches no active one. Try again in a minute.',
);
const INTERRUPTED = new ApiError(
  503,
  'interrupted',
  'The active instance stopped answering, so we cannot say whether this was done. Check that before you repeat it.',
);

export interface Dispatching {
  config(): Config;
  /** Undefined if no active instance has the request. Rejects if one may have had it. */
  askActive(request: ForwardedRequest): Promise<Answer | undefined>;
  /** For how long no instance has been known to be active, and whether that is by plan. */
  gap(): { ms: number; isHandOver: boolean };
  isReady(): boolean;
  copy: StaleCopy;
}

function answerWith(content: Content): Answer {
  const { headers, body } = variantFor(
    uncached(content, content.status === 503 ? { 'Retry-After': 10 } : {}),
    undefined,
  );
  return { status: content.status, headers, body };
}

function refusal(error: ApiError, { headers }: ForwardedRequest): Answer {
  return answerWith(apiError(error, headers.accept?.includes('text/html') ? englishTranslator() : 'json'));
}

export async function dispatch(instance: Dispatching, request: ForwardedRequest): Promise<Answer> {
  const { server, standby } = instance.config();
  if (withoutBase(request.url ?? '', basePathOf(server.public_url)) === '/readyz')
    return answerWith(instance.isReady() ? json(200, { status: 'ok' }) : json(503, { status: 'not_ready' }));

  for (const beganAt = performance.now(); ; await pause(RETRY_MS)) {
    try {
      const answer = await instance.askActive(request);
      if (answer) return answer;
    } catch {
      if (!isRead(request)) return refusal(INTERRUPTED, request);
    }
    const gap = instance.gap();
    const fromCopy =
      gap.isHandOver && gap.ms < HAND_OVER_MS ? undefined : await instance.copy.answer(request);
    if (fromCopy) return fromCopy;
    const isOverdue = gap.ms > (standby?.takeover_after_ms ?? 0) + MAX_WAIT_MS;
    if (isOverdue || performance.now() - beganAt > MAX_WAIT_MS) return refusal(NO_ACTIVE, request);
  }
}
