import { screensByFolder } from 'console-screens';
import { hasRole, type Role } from '@/lib/base/core/roles';
import type { Config } from '@/lib/data/config/config';
import type { Tab } from '@/lib/domain/views/console-types';
import { matchPath } from '@/lib/routes/http/path-template';
import type { Screen } from './screen';

export type PlacedScreen = Screen & { path: string };

/** Screens without an id come first, so that `/admin/incidents/new` is not taken for an incident. */
export const SCREENS: PlacedScreen[] = Object.entries(screensByFolder)
  .map(([folder, screen]) => ({ ...screen, path: `/${folder.replace('[id]', '{id}')}` }))
  .sort((a, b) => Number(a.path.includes('{')) - Number(b.path.includes('{')));

export function screenAt(
  address: string,
): { screen: PlacedScreen; id: string; query: URLSearchParams } | undefined {
  const [path = '', search] = address.split(/\?(.*)/s);
  for (const screen of SCREENS) {
    const params = matchPath(screen.path, path);
    if (params) return { screen, id: params.id ?? '', query: new URLSearchParams(search) };
  }
  return undefined;
}

export function tabsFor(userRole: Role | undefined, config: Config): Tab[] {
  return SCREENS.flatMap(({ path, tab, role }) =>
    tab && hasRole(userRole, role) && (tab.isShown?.(config) ?? true) ? { path, ...tab } : [],
  )
    .sort((a, b) => a.position - b.position)
    .map(({ path, name }) => ({ path, name }));
}
