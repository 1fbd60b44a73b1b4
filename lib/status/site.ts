import type { Config } from '@/lib/config/config';
import type { WorkerFigures } from '@/lib/core/types';
import type { Store } from '@/lib/store/store';
import { Api } from './api';
import { ApiError } from './api-query';
import { brandFile, type BrandFile } from './branding';
import { exposition, metricsOf } from './metrics';
import { Pages } from './pages';
import { lastCheckedAt, Reading, type Audience } from './reading';

export interface DataVersion {
  /** Differs when a visitor would see another status. */
  statuses: string;
  /** Differs when a public target has a new result. */
  results: number | null;
}

interface Sources {
  store: Store;
  config: Config;
  worker: { figures(): WorkerFigures };
  edition: string;
  now?: () => number;
}

/** The one door from the web side to config and store. */
export class Site {
  private configs = 0;
  private publicIds = new Set<string>();
  /** The config without private targets, which may be many. */
  private publicConfig: Config;

  constructor(private readonly sources: Sources) {
    this.publicConfig = sources.config;
    this.configure(sources.config);
  }

  get config(): Config {
    return this.sources.config;
  }

  configure(config: Config): void {
    this.sources.config = config;
    this.publicConfig = { ...config, targets: config.targets.filter((target) => target.public) };
    this.publicIds = new Set(this.publicConfig.targets.map(({ id }) => id));
    this.configs++;
  }

  pages<View>(build: (pages: Pages) => View): View {
    return this.read('public', (reading) => build(new Pages(reading, this.sources.edition)));
  }

  api<Body extends object>(
    audience: Audience,
    query: URLSearchParams,
    build: (api: Api) => Body,
    statusOf: (body: Body) => number = () => 200,
  ): { status: number; body: object } {
    try {
      const body = this.read(audience, (reading) => build(new Api(reading, query)));
      return { status: statusOf(body), body };
    } catch (error) {
      if (!(error instanceof ApiError)) throw error;
      return { status: error.httpStatus, body: { error: { code: error.code, message: error.message } } };
    }
  }

  metrics(audience: Audience): Promise<{ type: string; text: string }> {
    return exposition(this.read(audience, metricsOf));
  }

  brandFile(name: string): BrandFile | null {
    return brandFile(this.config, name);
  }

  hasService(id: string): boolean {
    return this.publicIds.has(id);
  }

  hasIncident(id: string): boolean {
    return /^[1-9]\d{0,14}$/.test(id) && this.sources.store.incidents.isAbout(Number(id), this.publicIds);
  }

  version(): DataVersion {
    return this.read('public', ({ services, worker }) => ({
      statuses: [this.configs, worker.healthy, ...services.map(({ status }) => status)].join(),
      results: lastCheckedAt(services),
    }));
  }

  /** Whether the worker is recording and the database can be read. */
  isHealthy(): boolean {
    try {
      this.sources.store.targets.get(0);
      return this.sources.worker.figures().healthy;
    } catch {
      return false;
    }
  }

  private read<Value>(audience: Audience, work: (reading: Reading) => Value): Value {
    const { store, worker, now = Date.now } = this.sources;
    const config = audience === 'admin' ? this.config : this.publicConfig;
    return store.read(() => work(new Reading(store, config, audience, now(), worker.figures())));
  }
}
