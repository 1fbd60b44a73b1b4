import { isDeepStrictEqual } from 'node:util';
import { SECOND_MS } from '@/lib/base/core/duration';
import type { Log } from '@/lib/base/core/log';
import { cleanText, pathSecrets } from '@/lib/base/core/secrets';
import type { HeartbeatConfig } from '@/lib/data/config/sections/heartbeat';
import { withDeadline } from '@/lib/io/net/deadline';
import { explain } from '@/lib/io/net/failure';
import { fetchUrl } from '@/lib/io/net/http/fetch';
import { routeOf } from '@/lib/io/net/http/keys';

const MAX_TIMEOUT_MS = 10 * SECOND_MS;

/** Calls an external URL while we are healthy, so that the monitor behind that URL notices when we are not. */
export class Heartbeat {
  private config: HeartbeatConfig | undefined;
  private timer: NodeJS.Timeout | undefined;
  private isFailing = false;

  constructor(
    private readonly isHealthy: () => boolean,
    private readonly log: Log,
  ) {}

  /** Pass undefined to stop the heartbeat. */
  configure(config: HeartbeatConfig | undefined): void {
    if (isDeepStrictEqual(config, this.config)) return;
    this.config = config;
    clearInterval(this.timer);
    if (!config) return;
    this.timer = setInterval(() => void this.call(config), config.interval_ms);
    void this.call(config);
  }

  private async call({ url, interval_ms, ...connection }: HeartbeatConfig): Promise<void> {
    if (!this.isHealthy()) return;
    const request = { url: new URL(url), method: 'GET', headers: {}, ...routeOf(connection) };
    const reason = await withDeadline(Math.min(interval_ms, MAX_TIMEOUT_MS), (deadline) =>
      fetchUrl(request, true, deadline),
    ).then(
      ({ status }) => (status < 300 ? null : `It answered HTTP ${status}.`),
      (error: unknown) => cleanText(explain(error).message, pathSecrets({ url })),
    );
    if (reason && !this.isFailing) this.log.warn({}, `The heartbeat does not arrive. ${reason}`);
    if (!reason && this.isFailing) this.log.info({}, 'The heartbeat arrives again');
    this.isFailing = reason !== null;
  }
}
