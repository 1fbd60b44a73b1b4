// Which status pages there are, and what each of them shows.
import type { PageIdentity } from '@/lib/base/core/audience';
import { ApiError } from '@/lib/base/core/errors';
import { DEFAULT_PAGE } from '@/lib/base/core/pages';
import { oneLine } from '@/lib/base/core/text';
import { hintFor } from '@/lib/base/fields/suggest';
import type { Config, Target } from './config';
import type { PageConfig } from './sections/page';
import { urlOfPage, type WrittenPage } from './sections/pages';
import { requiresLogin } from './sections/server';

export interface StatusPage extends PageIdentity {
  /** The config as if this were the only page: with the page's address, brand and login, and only its targets. */
  config: Config;
  targetIds: ReadonlySet<string>;
}

const NO_LOGIN = { user: '', password: '', htpasswd: [] };

function shownTargets(
  all: Target[],
  { show }: PageConfig,
  { withPrivate }: { withPrivate: boolean },
): Target[] {
  const ids = new Set(show?.targets);
  const groups = new Set(show?.groups);
  const tags = Object.entries(show?.tags ?? {});
  const isChosen = (target: Target): boolean =>
    ids.has(target.id) ||
    groups.has(target.group ?? '') ||
    tags.some(([name, values]) => values.some((value) => target.tags[name] === value));
  return all.filter((target) => (target.public || withPrivate) && (!show || isChosen(target)));
}

function statusPage(id: string, access: StatusPage['access'], config: Config): StatusPage {
  // A shared password goes to outsiders, so such a page has a private target only if its `show` selects it.
  const isSelective = access === 'basic_auth' && config.page.show !== undefined;
  const withPrivate = id !== DEFAULT_PAGE && (access === 'login' || isSelective);
  const targets = shownTargets(config.targets, config.page, { withPrivate });
  return {
    id,
    access,
    config: { ...config, targets, pages: [] },
    targetIds: new Set(targets.map((target) => target.id)),
  };
}

function furtherPage(config: Config, written: WrittenPage): StatusPage {
  const { id, public_url, access, brand_name = config.server.brand_name, ...keys } = written;
  const { timezone = config.page.timezone, language = config.page.language } = keys;
  const isWord = typeof access === 'string';
  return statusPage(id, isWord ? access : 'basic_auth', {
    ...config,
    server: {
      ...config.server,
      public_url: urlOfPage(written, config.server),
      brand_name,
      basic_auth: isWord ? NO_LOGIN : access.basic_auth,
    },
    page: { ...keys, timezone, language },
  });
}

const resolved = new WeakMap<Config, [StatusPage, ...StatusPage[]]>();

/** The default page comes first. `config` must be the whole config, not that of one page. */
export function pagesOf(config: Config): [StatusPage, ...StatusPage[]] {
  let pages = resolved.get(config);
  if (!pages) {
    pages = [
      statusPage(DEFAULT_PAGE, requiresLogin(config.server) ? 'basic_auth' : 'public', config),
      ...config.pages.map((written) => furtherPage(config, written)),
    ];
    resolved.set(config, pages);
  }
  return pages;
}

export function findPage(config: Config, id: string): StatusPage | undefined {
  return pagesOf(config).find((page) => page.id === id);
}

/** As `findPage`, for an id that an operator gave. */
export function pageWith(config: Config, id: string): StatusPage {
  const page = findPage(config, id);
  if (page) return page;
  const hint = hintFor(
    id,
    pagesOf(config).map((each) => each.id),
  );
  throw new ApiError(400, 'unknown_page', `No page has the id "${oneLine(id, 60)}". ${hint}`);
}

/** The pages that show any of the targets. */
export function pagesShowing(config: Config, targetIds: readonly string[]): StatusPage[] {
  return pagesOf(config).filter((page) => targetIds.some((id) => page.targetIds.has(id)));
}

export function pageIdsShowing(config: Config, targetIds: readonly string[]): string[] {
  return pagesShowing(config, targetIds).map(({ id }) => id);
}

export function isOnAnyPage(config: Config, targetId: string): boolean {
  return pagesOf(config).some((page) => page.targetIds.has(targetId));
}
