// How a page in `app` loads what it shows. These functions know which status page, language and user the request is for.
import { notFound } from 'next/navigation';
import type { ConsoleShellView } from './console-types';
import type { Pages } from './pages';
import { renderScope, type RenderScope } from './scope';
import type { Frame, Rendered, SubscribeStep } from './types';

function currentScope(): RenderScope {
  const scope = renderScope.getStore();
  if (!scope)
    throw new Error('The app runs inside "statuspage serve". Start it with npm start or npm run dev.');
  return scope;
}

export function currentLanguage(): string {
  return currentScope().language;
}

export function currentSubscribeStep(): SubscribeStep | undefined {
  return currentScope().subscribeStep;
}

/** Builds a view from one moment of the database, with only what visitors may see. If `build` returns null, the answer is a 404. */
export function loadView<View extends { frame: Frame }>(
  build: (pages: Pages) => View | null,
): Rendered<View> {
  return currentScope().loadView(build) ?? notFound();
}

export function loadConsoleShell(): Rendered<ConsoleShellView> {
  const { shell } = currentScope().console ?? notFound();
  return loadView((pages) => ({ ...shell, frame: pages.frame() }));
}

/** Calls `load` of the `screen.ts` beside the page. */
export async function loadScreen<View extends object>(): Promise<View> {
  return ((await currentScope().console?.loadScreen()) ?? notFound()) as View;
}
