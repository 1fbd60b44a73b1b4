// Reads what a report needs from the config. The command must work without the config's secrets. In that case it errs
// on the side of showing less.
import { DEFAULT_PAGE } from '@/lib/base/core/pages';
import type { Config, Target } from '@/lib/data/config/config';
import { loadConfig } from '@/lib/data/config/load';
import { pagesOf } from '@/lib/data/config/pages';
import { ConfigError } from '@/lib/data/config/problems';
import type { PageConfig } from '@/lib/data/config/sections/page';
import type { TargetRow } from '@/lib/data/store/targets';
import { openPagesOf, type OpenPages } from '@/lib/domain/reports/scope';

interface ReportConfig {
  brand: string;
  configured: Target[] | undefined;
  openPages: OpenPages;
  /** The default page may show more targets than `openPages` says. */
  isIncomplete: boolean;
}

function tryLoadConfig(file: string, only?: string[]): Config | undefined {
  try {
    return loadConfig(file, only ? { only } : {});
  } catch (error) {
    if (error instanceof ConfigError) return undefined;
    throw error;
  }
}

/** The database knows which targets are public, but not their groups and tags. */
function surelyShown(stored: readonly TargetRow[], { show }: PageConfig): Set<string> {
  const shown = stored.filter((row) => row.public && (!show || show.targets.includes(row.id)));
  return new Set(shown.map(({ id }) => id));
}

export function reportConfig(file: string, page: PageConfig, stored: readonly TargetRow[]): ReportConfig {
  const fullConfig = tryLoadConfig(file);
  if (fullConfig) {
    const { server, targets } = fullConfig;
    return {
      brand: server.brand_name,
      configured: targets,
      openPages: openPagesOf(fullConfig),
      isIncomplete: false,
    };
  }
  const withServer = tryLoadConfig(file, ['server']);
  const withTargets = tryLoadConfig(file, ['page', 'targets']);
  // If the access is unknown, assume a public page, which may show the least.
  const access = withServer ? pagesOf(withServer)[0].access : 'public';
  const targetIds = withTargets ? pagesOf(withTargets)[0].targetIds : surelyShown(stored, page);
  const { groups = [], tags = {} } = page.show ?? {};
  return {
    brand: withServer?.server.brand_name ?? 'Status',
    configured: withTargets?.targets,
    openPages: [{ id: DEFAULT_PAGE, access, targetIds }],
    isIncomplete: !withTargets && groups.length + Object.keys(tags).length > 0,
  };
}
