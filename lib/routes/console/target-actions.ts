// The buttons beside a target, which two screens have.
import { parseBody, REQUESTS } from '@/lib/domain/admin/requests';
import { checkNow, mute, setPaused, unmute } from '@/lib/domain/admin/targets';
import { field, type ActionResult, type Screen, type ScreenContext } from './screen';

async function pause(
  { adminService, actor, formValues }: ScreenContext,
  paused: boolean,
): Promise<ActionResult> {
  await adminService.change(actor, (change) => setPaused(change, field(formValues, 'id') ?? '', paused));
  return { done: 'saved' };
}

export const targetActions: Screen['actions'] = {
  pause: (context) => pause(context, true),
  resume: (context) => pause(context, false),
  async mute({ adminService, actor, formValues }) {
    const { duration } = parseBody(REQUESTS.Mute, { duration: field(formValues, 'duration') });
    await adminService.change(actor, (change) => mute(change, field(formValues, 'id') ?? '', duration));
    return { done: 'muted' };
  },
  async unmute({ adminService, actor, formValues }) {
    await adminService.change(actor, (change) => unmute(change, field(formValues, 'id') ?? ''));
    return { done: 'saved' };
  },
  check: async ({ adminService, actor, formValues }) => ({
    done: (await checkNow(adminService, actor, field(formValues, 'id') ?? '')) ? 'checked' : 'checking',
  }),
};
