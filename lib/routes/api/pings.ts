import { createHash } from 'node:crypto';
import type { OutgoingHttpHeaders } from 'node:http';
import { checkinOptions } from '@/checkers/checkin';
import type { Ping } from '@/lib/base/core/checkin';
import { SECOND_MS } from '@/lib/base/core/duration';
import { ApiError, messageOf } from '@/lib/base/core/errors';
import type { Target } from '@/lib/data/config/config';
import type { AdminService } from '@/lib/domain/admin/service';
import { Throttle } from '@/lib/routes/auth/throttle';
import { MAX_PING_BYTES } from '@/lib/routes/http/limits';
import { uncached } from '@/lib/routes/http/responses';
import type { Route, UncachedRequest } from '@/lib/routes/http/route';
import type { Snapshot } from '@/lib/routes/http/snapshot';
import { pingToStore } from './ping-body';

const RATE = { pings: 50, withinMs: 10 * SECOND_MS };
/** Wrong guesses are limited, since a token imported from Gatus may be short. */
const GUESSES = { wrong: 10, withinMs: 60 * SECOND_MS };

function textResponse(status: number, text: string, headers?: OutgoingHttpHeaders): Snapshot {
  return uncached({ status, type: 'text/plain; charset=utf-8', body: Buffer.from(text) }, headers);
}

/** The answer ends up in a job's log, where a page of HTML would hide it. */
function refusalAsText(error: unknown): Snapshot {
  if (error instanceof ApiError) return textResponse(error.httpStatus, error.message);
  throw error;
}

/** Tokens are looked up by digest, so that the lookup's timing reveals nothing about them. */
function digestOf(token: string): string {
  return createHash('sha256').update(token).digest('hex');
}

/** What a ping reports. Jobs written for Uptime Kuma send `?status=`, where anything but `up` is a failure. */
function meaningOf(
  signal: string,
  query: URLSearchParams,
): Pick<Ping, 'kind' | 'exitCode'> | 'log' | undefined {
  if (signal === 'log') return 'log';
  if (signal === 'start') return { kind: 'start', exitCode: null };
  if (signal === 'degraded') return { kind: 'degraded', exitCode: null };
  if (signal === 'fail') return { kind: 'failure', exitCode: null };
  if (!/^\d{0,3}$/.test(signal) || Number(signal) > 255) return undefined;
  if (Number(signal) > 0) return { kind: 'failure', exitCode: Number(signal) };
  return { kind: /^(up)?$/i.test(query.get('status') ?? '') ? 'success' : 'failure', exitCode: null };
}

/** The `/ping/…` routes. A ping is answered only once it is in the database. */
export class Pings {
  private targets = new Map<string, Target>();
  /** Check-ins by id. The id of a check-in imported from Gatus is its key there. */
  private byId = new Map<string, Target>();
  private readonly guesses = new Throttle(GUESSES.wrong, () => performance.now(), GUESSES.withinMs);
  private readonly throttle = new Throttle(RATE.pings, () => performance.now(), RATE.withinMs);

  constructor(private readonly adminService: AdminService) {
    this.reconfigure();
  }

  reconfigure(): void {
    this.targets = new Map();
    this.byId = new Map();
    for (const target of this.adminService.site.config.targets) {
      const token = checkinOptions(target)?.token;
      if (checkinOptions(target)) this.byId.set(target.id, target);
      if (token) this.targets.set(digestOf(token), target);
    }
  }

  routes(): Route[] {
    const pings = ['/ping/{token}', '/ping/{token}/{signal}'].map((path): Route => ({
      // The handler checks the method, since the allowed methods depend on the check-in's `post_only`.
      methods: 'any',
      path,
      access: 'anyone',
      cached: false,
      maxBodyBytes: MAX_PING_BYTES,
      handle: (request) => this.answer(request).catch(refusalAsText),
    }));
    const gatus: Route = {
      methods: ['POST'],
      path: '/api/v1/endpoints/{key}/external',
      access: 'anyone',
      cached: false,
      maxBodyBytes: MAX_PING_BYTES,
      handle: (request) => this.answerGatusJob(request),
    };
    return [...pings, gatus];
  }

  /** Accepts a ping in the format that Gatus uses for the result of an external endpoint. */
  private async answerGatusJob({
    request,
    params,
    search: query,
    actor,
  }: UncachedRequest): Promise<Snapshot> {
    const target = this.byId.get(params.key ?? '');
    const { token, gatus_token } = (target && checkinOptions(target)) ?? {};
    const given = digestOf(/^Bearer (.*)$/i.exec(request.headers.authorization ?? '')?.[1]?.trim() ?? '');
    const waitSeconds = this.guesses.waitSeconds(actor.address);
    if (waitSeconds > 0) return textResponse(429, 'Too many wrong tokens.', { 'Retry-After': waitSeconds });
    if (!target || ![token, gatus_token].some((each) => each && digestOf(each) === given)) {
      this.guesses.count(actor.address);
      return textResponse(401, 'No check-in has this key and this token.');
    }
    const success = query.get('success');
    if (success !== 'true' && success !== 'false')
      return textResponse(400, 'The query needs success=true or success=false.');
    return this.accept(
      target,
      { kind: success === 'true' ? 'success' : 'failure', exitCode: null },
      request,
      query.get('error'),
    );
  }

  private async answer({ request, params, search: query }: UncachedRequest): Promise<Snapshot> {
    const { token = '', signal = '' } = params;
    const target = this.targets.get(digestOf(token));
    const meaning = meaningOf(signal, query);
    if (!target) return textResponse(404, 'No check-in has this token.');
    if (!meaning)
      return textResponse(
        404,
        'After the token comes nothing, /start, /degraded, /fail, /log, or an exit status up to /255.',
      );
    const methods = checkinOptions(target)?.post_only ? ['POST'] : ['GET', 'POST'];
    // Link previewers send HEAD, so it must not count. It gets an error, so that a job that uses HEAD finds out.
    if (!methods.includes(request.method ?? ''))
      return textResponse(405, `This did not count. Use ${methods.join(' or ')}.`, {
        Allow: methods.join(', '),
      });

    return this.accept(target, meaning, request, query.get('msg'));
  }

  /** `queryMessage` is used as the ping's text if the request has no body. */
  private async accept(
    target: Target,
    meaning: Pick<Ping, 'kind' | 'exitCode'> | 'log',
    request: UncachedRequest['request'],
    queryMessage: string | null,
  ): Promise<Snapshot> {
    const waitSeconds = this.throttle.waitSeconds(target.id);
    if (waitSeconds > 0)
      return textResponse(
        429,
        `A check-in takes ${RATE.pings} pings in ${RATE.withinMs / SECOND_MS} seconds.`,
        {
          'Retry-After': waitSeconds,
        },
      );
    this.throttle.count(target.id);

    const bytes = await request.readBody(MAX_PING_BYTES);
    // A `/log` ping says nothing about the job's state, and we do not store jobs' logs.
    if (meaning === 'log') return textResponse(200, 'OK');
    const message = bytes.length > 0 ? bytes : Buffer.from(queryMessage ?? '');
    try {
      await this.store(target, pingToStore(meaning, message, target));
    } catch (error) {
      // Tell the worker that we failed to store the ping, so that it does not count the run as missed.
      if (error instanceof ApiError && error.cause && meaning.kind !== 'start')
        this.adminService.postToWorker({
          type: 'ping-refused',
          id: target.id,
          at: Date.now(),
          cause: messageOf(error.cause),
        });
      throw error;
    }
    // A lost start costs only the run's duration, while an error here could keep a script from doing its work.
    if (meaning.kind !== 'start') await this.adminService.confirmReport();
    return textResponse(200, 'OK');
  }

  private async store(target: Target, ping: Omit<Ping, 'at'>): Promise<void> {
    await this.adminService.storeReport(({ store, now }) => {
      const [row] = store.targets.withIds([target.id]);
      if (!row)
        throw new ApiError(
          503,
          'not_ready',
          'This check-in has only just been added. Try again in a moment.',
        );
      store.checkins.addPing(row.key, { ...ping, at: now });
    });
    this.adminService.postToWorker({ type: 'ping' });
  }
}
