import { notFound } from '@/lib/base/core/errors';
import type { AdminService } from '@/lib/domain/admin/service';
import { MAX_INBOUND_BYTES } from '@/lib/routes/http/limits';
import type { Route } from '@/lib/routes/http/route';
import type { InboundReceiver } from './inbound-receiver';

/** The route for senders of alerts. Its code is loaded by the first POST to a config with an inbound target. */
export function inboundRoute(adminService: AdminService): Route {
  let receiver: Promise<InboundReceiver> | undefined;
  return {
    methods: ['POST'],
    path: '/inbound/{token}',
    access: 'anyone',
    cached: false,
    maxBodyBytes: MAX_INBOUND_BYTES,
    openapi: {
      summary: 'Take an event for the inbound targets with this token, in their format',
      responses: { 200: null },
    },
    async handle(request) {
      if (!receiver && !adminService.site.config.targets.some(({ type }) => type === 'inbound'))
        throw notFound('inbound target with this token');
      receiver ??= import('./inbound-receiver').then((loaded) => new loaded.InboundReceiver(adminService));
      return (await receiver).answer(request);
    },
  };
}
