import { isDeepStrictEqual } from 'node:util';
import type { OwnNotice, ProblemEnd } from '@/lib/base/core/alert';
import type { MirrorConfig } from '@/lib/data/config/sections/publish';
import { Site } from '@/lib/domain/views/site';
import { Publisher } from '@/lib/routes/mirrors/publisher';
import { mirrorSource, type MirrorParts } from './mirror-source';

/** Runs a publisher for each entry of `publish`. This file is loaded only if there is one. */
export class Mirrors {
  private publishers: Publisher[] = [];

  constructor(
    private readonly site: Site,
    private readonly parts: MirrorParts,
    private readonly notify: (notice: OwnNotice | ProblemEnd) => void,
  ) {}

  configure(configs: readonly MirrorConfig[]): void {
    const { parts, notify } = this;
    const kept = this.publishers.filter((publisher) =>
      configs.some((config) => isDeepStrictEqual(config, publisher.config)),
    );
    const stopped = Promise.all(
      this.publishers.filter((each) => !kept.includes(each)).map((each) => (each.stop(), each.done)),
    );
    this.publishers = configs.map((config) => {
      const running = kept.find((each) => isDeepStrictEqual(config, each.config));
      if (running) return running;
      const site = this.site.of(config.page);
      const source = mirrorSource(site, config, parts);
      return new Publisher(
        config,
        { source, version: () => site.version().statuses, notify, log: parts.log },
        stopped,
      );
    });
  }
}
