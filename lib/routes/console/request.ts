// What the parts of the console's HTTP side share.
import type { RequestHead } from '@/lib/base/core/request';
import type { ConsoleShellView, FormState, FormValues } from '@/lib/domain/views/console-types';
import type { Session } from '@/lib/routes/auth/sessions';
import type { Snapshot } from '@/lib/routes/http/snapshot';

export const HOME = '/admin';

export interface ConsoleRequest {
  request: RequestHead;
  session: Session;
  /** The path and the query, without the prefix from `public_url`. */
  address: string;
  formValues: FormValues;
}

/** The result of a posted form, to show on the page. */
export interface Feedback
  extends
    Partial<Pick<ConsoleShellView, 'error' | 'done' | 'preview' | 'question'>>,
    Partial<Pick<FormState, 'fieldErrors'>> {
  status?: number;
}

/** A page in app/admin, and what it gets from `loadScreen`. */
export interface ConsolePage {
  url: string;
  isLive?: boolean | undefined;
  load(): object | Promise<object>;
}

export interface ConsoleResponses {
  page(request: ConsoleRequest, page: ConsolePage, feedback: Feedback): Promise<Snapshot>;
  screen(request: ConsoleRequest, feedback: Feedback): Promise<Snapshot>;
  redirectTo(address: string, cookie?: string): Snapshot;
  /** Where to redirect after a login. This is always one of our own pages, whatever `next` asks for. */
  destination(next: string | undefined): string;
}
