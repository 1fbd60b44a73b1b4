import { ApiError } from '@/lib/base/core/errors';
import type { Actor, AdminService } from './service';

/** Begins a hand-over, and returns the addresses of the two instances. */
export async function stepDown(
  adminService: AdminService,
  actor: Actor,
): Promise<{ from: string; to: string }> {
  const { handOver, site } = adminService;
  const from = site.config.standby?.address;
  if (!handOver || !from)
    throw new ApiError(
      409,
      'no_standby',
      'There is nobody to hand over to, since statuspage was started without a "standby" section.',
    );
  const to = handOver.successor();
  await adminService.change(actor, (change) => change.note(`Asked ${from} to hand over to ${to}`), 'admin');
  handOver.stepDown();
  return { from, to };
}
