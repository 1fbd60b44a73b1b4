import { DAY_MS } from '@/lib/base/core/duration';
import { DEFAULT_PAGE } from '@/lib/base/core/pages';
import type { ConfigRejection } from '@/lib/base/core/types';
import type { Config } from '@/lib/data/config/config';
import { pagesOf, type StatusPage } from '@/lib/data/config/pages';
import { pagesOfStored } from '@/lib/data/store/incident-pages';
import { isCancelled } from '@/lib/data/store/maintenance';
import type { Store } from '@/lib/data/store/store';
import type { WorkerState } from '@/lib/data/store/unsaved';
import { Pages } from './pages';
import { lastCheckedAt, StatusReader, type Audience } from './reader';
import { statusRevisionOf, type StatusRevision } from './revision';

/** The language of a response. `isChosen` is true if the URL names the language, so that links keep it. */
export interface Language {
  language: string;
  isChosen: boolean;
}

export interface DataVersion {
  /** Changes when a visitor would see a different status, or may see different text. */
  statuses: string;
  /** Changes when one of the page's targets has a new result. */
  results: number | null;
}

interface SiteSources {
  store: Store;
  config: Config;
  worker: { stats(): WorkerState };
  configSource?: { readonly error: ConfigRejection | null };
  buildId: string;
  now?: () => number;
}

/** The web side's read access to the config and the database, for one page. */
export class Site {
  page: StatusPage;
  private lastRevision: { statuses: string; latestRevision: StatusRevision } | undefined;
  private groups = new Set<string | undefined>();
  private tags = new Set<string>();
  private configNumber = 0;
  /** The sites of the other pages, by page id. Only the default page's site has any. */
  private otherSites = new Map<string, Site>();

  constructor(
    private readonly sources: SiteSources,
    page = pagesOf(sources.config)[0],
  ) {
    this.page = page;
    if (page.id === DEFAULT_PAGE) this.configure(sources.config);
  }

  /** The whole config for the default page, and the page's own config for any other page. */
  get config(): Config {
    return this.page.id === DEFAULT_PAGE ? this.sources.config : this.page.config;
  }

  /** Call this on the default page's site, which updates the other sites. */
  configure(config: Config): void {
    const [own, ...others] = pagesOf(config);
    const number = this.configNumber + 1;
    this.sources.config = config;
    this.adopt(own, number);
    this.otherSites = new Map(
      others.map((page) => [
        page.id,
        (this.otherSites.get(page.id) ?? new Site(this.sources, page)).adopt(page, number),
      ]),
    );
  }

  /** The site of a configured page. */
  of(pageId: string): Site {
    return this.otherSites.get(pageId) ?? this;
  }

  /** This site, and the sites of the other pages. */
  all(): Site[] {
    return [this, ...this.otherSites.values()];
  }

  pages<View>(
    build: (pages: Pages) => View,
    { language, isChosen }: Language = { language: this.config.page.language, isChosen: false },
  ): View {
    const isDefault = language === this.config.page.language;
    return this.read(
      'public',
      (reader) => {
        const { revision } = isDefault ? this.revisionAt(reader) : this.latestRevision();
        return build(
          new Pages(reader, { buildId: this.sources.buildId, revision, isLanguageChosen: isChosen }),
        );
      },
      language,
    );
  }

  now(): number {
    return (this.sources.now ?? Date.now)();
  }

  latestRevision(): StatusRevision {
    return this.read('public', (reader) => this.revisionAt(reader));
  }

  hasService(id: string): boolean {
    return this.page.targetIds.has(id);
  }

  hasIncident(id: string): boolean {
    const incident = /^[1-9]\d{0,14}$/.test(id) ? this.sources.store.incidents.get(Number(id)) : undefined;
    return incident?.falseAlarm === false && pagesOfStored(this.sources, incident).includes(this.page);
  }

  isIncidentOpen(id: string): boolean {
    return this.sources.store.incidents.get(Number(id))?.resolvedAt === null;
  }

  hasWindow(id: string): boolean {
    const { maintenance, targets } = this.sources.store;
    const row = /^[1-9]\d{0,14}$/.test(id) ? maintenance.get(Number(id)) : undefined;
    if (!row || isCancelled(row) || this.page.targetIds.size === 0) return false;
    return !row.targetKeys || targets.withKeys(row.targetKeys).some((target) => this.hasService(target.id));
  }

  /** The current id of a renamed target, if the audience may see that target. */
  renamedService(id: string, audience: Audience): string | undefined {
    const isKnown = (each: string): boolean =>
      audience === 'admin' ? this.config.targets.some((target) => target.id === each) : this.hasService(each);
    const current = isKnown(id) ? undefined : this.sources.store.targets.renamedTo(id);
    return current !== undefined && isKnown(current) ? current : undefined;
  }

  /**
   * The id to redirect to for an incident that was merged or split, or for an id from the tool it was imported from.
   * Undefined if the audience may not see the incident. An empty string for imported maintenance, which has no page of
   * its own.
   */
  movedIncident(id: string, audience: Audience): string | undefined {
    const { incidents } = this.sources.store;
    const isOurs = /^[1-9]\d{0,14}$/.test(id);
    const imported = /^[\w-]{8,64}$/.test(id) ? incidents.importedAs(id)?.incidentId : undefined;
    if (imported === null) return '';
    const into = imported
      ? (incidents.mergedInto(imported) ?? imported)
      : isOurs
        ? incidents.mergedInto(Number(id))
        : undefined;
    if (into !== undefined)
      return audience === 'admin' || this.hasIncident(`${into}`) ? `${into}` : undefined;
    const parts = isOurs && audience === 'public' ? incidents.partsSplitFrom(Number(id)) : [];
    return parts.map((part) => `${part.id}`).find((partId) => this.hasIncident(partId));
  }

  /** `month` is written as `2026-01`. A month just outside the history may pass, because time zones are ignored. */
  hasMonth(month: string): boolean {
    const at = Date.parse(month);
    const now = this.now();
    return (
      /^\d{4}-\d\d$/.test(month) &&
      at < now + DAY_MS &&
      at > now - this.config.storage.history_ms - 32 * DAY_MS
    );
  }

  hasGroup(name: string): boolean {
    return this.groups.has(name);
  }

  /** `tag` is written as `key:value`. */
  hasTag(tag: string): boolean {
    return this.tags.has(tag);
  }

  version(): DataVersion {
    return this.read('public', (reader) => ({
      statuses: this.statusesAt(reader),
      results: lastCheckedAt(reader.services),
    }));
  }

  /** Whether the worker is recording and the database can be read. */
  isHealthy(): boolean {
    try {
      this.sources.store.targets.get(0);
      return this.sources.worker.stats().healthy;
    } catch {
      return false;
    }
  }

  read<Value>(audience: Audience, work: (reader: StatusReader) => Value, language?: string): Value {
    const { store, config, worker, configSource } = this.sources;
    const sources = {
      store,
      config,
      page: this.page,
      worker: worker.stats(),
      configRejection: configSource?.error,
    };
    return store.read(() => work(new StatusReader({ ...sources, now: this.now() }, audience, language)));
  }

  private adopt(page: StatusPage, configNumber: number): this {
    const { targets } = page.config;
    this.page = page;
    this.configNumber = configNumber;
    this.groups = new Set(targets.map(({ group }) => group));
    this.tags = new Set(targets.flatMap(({ tags }) => Object.entries(tags).map((tag) => tag.join(':'))));
    return this;
  }

  private statusesAt({ store, services, worker, now }: StatusReader): string {
    // An outage may open, change or close an incident while a declared status hides it.
    const each = services.map(
      ({ status, row }) => `${status}${JSON.stringify(row?.state.outage ?? '', ['since', 'isPartial'])}`,
    );
    return [
      this.configNumber,
      worker.healthy,
      worker.unsaved !== undefined,
      store.admin.lastChangeId(),
      store.maintenance.stamp(now),
      store.outages.stamp(now),
      ...each,
    ].join();
  }

  private revisionAt(reader: StatusReader): StatusRevision {
    const statuses = this.statusesAt(reader);
    if (this.lastRevision?.statuses !== statuses)
      this.lastRevision = { statuses, latestRevision: statusRevisionOf(reader) };
    return this.lastRevision.latestRevision;
  }
}
