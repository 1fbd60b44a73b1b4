import { MINUTE_MS } from '@/lib/base/core/duration';
import { CONFIRM_PATH, MANAGE_PATH, UNSUBSCRIBE_PATH } from '@/lib/base/core/paths';
import { Throttle } from '@/lib/routes/auth/throttle';
import { FORM_METHODS, type UncachedRoute } from '@/lib/routes/http/route';
import type { SubscribingContext } from './context';
import { confirm, signUp } from './sign-up';
import { manage, unsubscribe } from './subscription';

/** Sign-ups from one client in ten minutes. A client may be a whole office. */
const MAX_SIGN_UPS = 50;

/** All pages share one throttle. */
export function signUpThrottle(): Throttle {
  return new Throttle(MAX_SIGN_UPS, () => performance.now(), 10 * MINUTE_MS);
}

/** The visitor's side of subscribing. A GET never changes anything, since mail scanners follow links. */
export function subscribingRoutes(context: SubscribingContext, clients: Throttle): UncachedRoute[] {
  const form = { methods: FORM_METHODS, access: 'visitor', cached: false } as const;
  return [
    {
      ...form,
      methods: ['POST'],
      path: '/subscribe',
      handle: (request) => signUp(context, clients, request),
    },
    { ...form, path: `${CONFIRM_PATH}{token}`, handle: (request) => confirm(context, request) },
    { ...form, path: `${MANAGE_PATH}{token}`, handle: (request) => manage(context, request) },
    {
      ...form,
      access: 'anyone',
      path: `${UNSUBSCRIBE_PATH}{token}`,
      handle: (request) => unsubscribe(context, request),
    },
  ];
}
