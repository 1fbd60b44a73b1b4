// What a page in `app` can read while it is rendered.
import { AsyncLocalStorage } from 'node:async_hooks';
import type { ConsoleShellView } from './console-types';
import type { Pages } from './pages';
import type { Frame, Rendered, SubscribeStep } from './types';

/** A function that loads returns null if there is no such thing to show. */
export interface RenderScope {
  language: string;
  loadView<View extends { frame: Frame }>(build: (pages: Pages) => View | null): Rendered<View> | null;
  /** For the answer to one of the forms for subscribing. */
  subscribeStep?: SubscribeStep | undefined;
  /** Only below `/admin`, where the session has been checked. */
  console?: {
    shell: Omit<ConsoleShellView, 'frame'>;
    loadScreen(): Promise<object | null>;
  };
}

// Next.js bundles its own copy of this file, and both copies must use the same storage.
const shared = globalThis as { statuspageRenderScope?: AsyncLocalStorage<RenderScope> };

export const renderScope = (shared.statuspageRenderScope ??= new AsyncLocalStorage());
