// What the parts of the console's HTTP side share.
import type { IncomingMessage } from 'node:http';
import type { Session } from '@/lib/auth/sessions';
import { matchPath } from '@/lib/server/http/path-template';
import type { Snapshot } from '@/lib/server/http/snapshot';
import type { ConsolePage, ConsoleView, FormValues } from '@/lib/views/console-types';
import type { Screen } from './screen';
import { SCREENS } from './screens';

export const HOME = '/admin';

export interface ConsoleRequest {
  request: IncomingMessage;
  session: Session;
  /** Below the base, with its query. */
  address: string;
  formValues: FormValues;
}

export type Feedback = Partial<Pick<ConsoleView, 'error' | 'done' | 'preview'>> & { status?: number };

export interface ConsoleResponses {
  page(request: ConsoleRequest, content: ConsolePage, feedback: Feedback): Promise<Snapshot>;
  screen(request: ConsoleRequest, feedback: Feedback): Promise<Snapshot>;
  redirectTo(address: string, cookie?: string): Snapshot;
  /** Where a login leads. Only to a page of ours, whatever a link has asked for. */
  destination(next: string | undefined): string;
}

export function screenAt(
  address: string,
): { screen: Screen; id: string; query: URLSearchParams } | undefined {
  const [path = '', search] = address.split(/\?(.*)/s);
  for (const screen of SCREENS) {
    const params = matchPath(screen.path, path);
    if (params) return { screen, id: params.id ?? '', query: new URLSearchParams(search) };
  }
  return undefined;
}
