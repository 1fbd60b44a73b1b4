// What a page in `app` can read while it is rendered.
import { AsyncLocalStorage } from 'node:async_hooks';
import type { ConsoleShellView } from './console-types';
import type { Pages } from './pages';
import type { Frame, Rendered, SubscribeStep } from './types';

/** `loadView` and `loadScreen` return null if there is nothing to show. */
export interface RenderScope {
  language: string;
  loadView<View extends { frame: Frame }>(build: (pages: Pages) => View | null): Rendered<View> | null;
  /** Set when rendering the response to a subscription form. */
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
