// The route table. What is not listed here is not served.
import { draftRoutes } from '@/lib/routes/api/drafts';
import { editingRoutes } from '@/lib/routes/api/editing';
import type { EventStreams } from '@/lib/routes/api/events';
import { incidentRoutes } from '@/lib/routes/api/incidents';
import { maintenanceRoutes } from '@/lib/routes/api/maintenance';
import { metricsRoute } from '@/lib/routes/api/metrics';
import { openApiRoute } from '@/lib/routes/api/openapi';
import { outageRoutes } from '@/lib/routes/api/outages';
import type { Pings } from '@/lib/routes/api/pings';
import { reportRoute } from '@/lib/routes/api/reports';
import { statusRoutes } from '@/lib/routes/api/status';
import { subscriberRoutes } from '@/lib/routes/api/subscribers';
import { targetRoutes } from '@/lib/routes/api/targets';
import type { AdminConsole } from '@/lib/routes/console/console';
import { PageLogin } from '@/lib/routes/console/page-login';
import { feedRoutes } from '@/lib/routes/feeds/routes';
import type { Route } from '@/lib/routes/http/route';
import { pageRoutes } from './page-routes';
import type { Renderer } from './renderer';

/** The handlers that keep state, such as open streams and rate limits. */
export interface Handlers {
  renderer: Renderer;
  /** Only the default page has the console. Another page has at most a login form. */
  console: AdminConsole | PageLogin | undefined;
  subscribing: Route[];
  streams: EventStreams;
  pings: Pings;
  inbound: Route;
}

export const STATELESS_ROUTES: Route[] = [
  ...statusRoutes,
  ...targetRoutes,
  ...editingRoutes,
  ...incidentRoutes,
  ...outageRoutes,
  ...maintenanceRoutes,
  ...draftRoutes,
  ...subscriberRoutes,
  reportRoute,
  metricsRoute,
  ...feedRoutes,
];

export function allRoutes({ renderer, console, subscribing, streams, pings, inbound }: Handlers): Route[] {
  const routes = [
    ...STATELESS_ROUTES,
    ...pageRoutes(renderer),
    ...(console?.routes() ?? []),
    ...subscribing,
    streams.route(() => renderer.checkVersion()),
    ...pings.routes(),
    inbound,
  ];
  return [...routes, openApiRoute(routes)];
}
