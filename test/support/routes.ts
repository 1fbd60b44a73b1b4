import { EVERYTHING } from '@/lib/routes/http/parameters';
import { RouteTable, select } from '@/lib/routes/http/route-table';
import { STATELESS_ROUTES } from '@/lib/threads/web/routes';

const ROUTES = new RouteTable(STATELESS_ROUTES);
const API_PATHS = {
  status: '/status',
  target: '/targets/*',
  days: '/targets/*/days',
  latency: '/targets/*/latency',
  values: '/targets/*/values',
  results: '/targets/*/results',
  incidents: '/incidents',
  incident: '/incidents/*',
  maintenance: '/maintenance',
  window: '/maintenance/*',
};

/** Runs a route's handler, without the router's access control and cache. */
export function runHandler(method, path, search, request) {
  const { route, params } = select(ROUTES.match(path), method, EVERYTHING);
  return route.handle({ params, search: new URLSearchParams(search), ...request });
}

/** The body of one of `API_PATHS`, also if it is an error. */
export function readApi(site, route, id = undefined, query = '', audience = 'public') {
  const path = `/api/v1${API_PATHS[route].replace('*', encodeURIComponent(id))}`;
  try {
    return JSON.parse(runHandler('GET', path, query, { site, audience }).body);
  } catch (error) {
    if (!error.httpStatus) throw error;
    return error.body();
  }
}
