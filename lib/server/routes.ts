// The route table. What is not listed here is not served.
import type { EventStreams } from '@/lib/api/events';
import { incidentRoutes } from '@/lib/api/incidents';
import { maintenanceRoutes } from '@/lib/api/maintenance';
import { metricsRoute } from '@/lib/api/metrics';
import { openApiRoute } from '@/lib/api/openapi';
import { outageRoutes } from '@/lib/api/outages';
import type { Pings } from '@/lib/api/pings';
import { reportRoute } from '@/lib/api/reports';
import { statusRoutes } from '@/lib/api/status';
import { subscriberRoutes } from '@/lib/api/subscribers';
import { targetRoutes } from '@/lib/api/targets';
import type { AdminConsole } from '@/lib/console/console';
import { PageLogin } from '@/lib/console/page-login';
import { feedRoutes } from '@/lib/feeds/routes';
import type { Subscriptions } from '@/lib/subscribers/routes';
import type { Route } from './http/route';
import { pageRoutes } from './page-routes';
import type { Renderer } from './renderer';

/** The handlers that keep state, such as open streams and rate limits. */
export interface Handlers {
  renderer: Renderer;
  /** A further page has only a login, if that. */
  console: AdminConsole | PageLogin | undefined;
  subscriptions: Subscriptions;
  streams: EventStreams;
  pings: Pings;
}

export const STATELESS_ROUTES: Route[] = [
  ...statusRoutes,
  ...targetRoutes,
  ...incidentRoutes,
  ...outageRoutes,
  ...maintenanceRoutes,
  ...subscriberRoutes,
  reportRoute,
  metricsRoute,
  ...feedRoutes,
];

export function allRoutes({ renderer, console, subscriptions, streams, pings }: Handlers): Route[] {
  const routes = [
    ...STATELESS_ROUTES,
    ...pageRoutes(renderer),
    ...(console?.routes() ?? []),
    ...subscriptions.routes(),
    streams.route(() => renderer.checkVersion()),
    ...pings.routes(),
  ];
  return [...routes, openApiRoute(routes)];
}
