import type { Audience } from '@/lib/domain/views/reader';
import type { Site } from '@/lib/domain/views/site';
import { EVERYTHING, normaliseQuery, type Visible } from './parameters';
import { fillPath, matchPath } from './path-template';
import type { CachedRoute, PathParams, Route } from './route';

export interface Match {
  route: Route;
  params: PathParams;
}

function literalLength({ path }: Route): number {
  return fillPath(path, () => '').length;
}

export function allows({ methods }: Route, method: string | undefined): boolean {
  return methods === 'any' || methods.some((each) => each === method);
}

/** Finds the routes for a path. The order in which they were listed does not matter. */
export class RouteTable {
  private readonly fixed = new Map<string, Match[]>();
  private readonly templated: Route[];

  constructor(routes: readonly Route[]) {
    const hasParams = ({ path }: Route): boolean => path.includes('{');
    this.templated = routes.filter(hasParams).sort((a, b) => literalLength(b) - literalLength(a));
    for (const route of routes.filter((each) => !hasParams(each)))
      for (const path of [route.path, `${route.path}/`])
        this.fixed.set(path, [...(this.fixed.get(path) ?? []), { route, params: {} }]);
  }

  /** The routes that match `path`, whatever their method. The most specific comes first. */
  match(path: string): readonly Match[] {
    return (
      this.fixed.get(path) ??
      this.templated.flatMap((route) => {
        const params = matchPath(route.path, path);
        return params ? { route, params } : [];
      })
    );
  }
}

/**
 * The match that answers `method`, or else the methods that the path does take. A less specific route answers only if
 * it knows the id: `/targets/a/days` may be the target with the id `a/days`.
 */
export function select(
  matches: readonly Match[],
  method: string | undefined,
  visible: Visible,
): Match | { allowed: string[] } | undefined {
  const isClosest = ({ route }: Match): boolean => route.path === matches[0]?.route.path;
  const found = matches.find((match) => {
    const { route, params } = match;
    if (!allows(route, method)) return false;
    return route.cached && route.exists && visible !== EVERYTHING
      ? route.exists(params.id ?? '', visible)
      : isClosest(match);
  });
  if (found) return found;
  const allowed = matches.filter(isClosest).flatMap(({ route }) => route.methods);
  return allowed.length === 0 || allowed.some((each) => each === method) ? undefined : { allowed };
}

/** The canonical form of a request's path and query. */
export function cacheKeyOf(route: CachedRoute, params: PathParams, search: string, visible: Visible): string {
  const path = route.path.includes('{')
    ? fillPath(route.path, (name) => encodeURIComponent(params[name] ?? ''))
    : route.path;
  if (!route.query || !search) return path;
  const query = normaliseQuery(route.query, new URLSearchParams(search), visible);
  return query.size > 0 ? `${path}?${query}` : path;
}

/** The new path of a renamed target or a moved incident. An empty id leads to the list. */
export function movedPath(matches: readonly Match[], site: Site, audience: Audience): string | undefined {
  for (const { route, params } of matches) {
    const id = route.cached ? route.exists?.movedTo?.(params.id ?? '', site, audience) : undefined;
    if (id !== undefined) return fillPath(route.path, () => encodeURIComponent(id)).replace(/\/$/, '');
  }
  return undefined;
}
