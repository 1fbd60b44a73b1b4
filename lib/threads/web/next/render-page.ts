// Gives a page of `app` its scope, and turns what Next.js renders into the finished document.
import { catalogueOf, readCatalogue } from '@/lib/base/i18n/languages';
import { basePathOf } from '@/lib/data/config/sections/server';
import { brandCss } from '@/lib/domain/views/branding';
import type { RenderScope } from '@/lib/domain/views/scope';
import type { Site } from '@/lib/domain/views/site';
import type { Frame } from '@/lib/domain/views/types';
import type { Content } from '@/lib/routes/http/content';
import type { PageRequest } from '@/lib/routes/http/page-renderer';
import { errorContent } from '@/lib/routes/http/responses';
import type { App } from './app';
import { finishDocument } from './document';

/** No page has this path, so Next.js answers it with app/not-found.tsx. */
export const NOT_FOUND = '/not-found';

/** How a mirror's pages differ. */
export interface Adaptation {
  base: string;
  frameOf(frame: Frame, url: string): Frame;
}

/** If the operator's CSS file is missing, the page is rendered without it. */
function readBrandCss({ config }: Site): string {
  try {
    return brandCss(config);
  } catch {
    return '';
  }
}

/** An error in loading a view goes into `errors`, and not to Next.js, which would print it outside our log. */
function scopeOf(site: Site, page: PageRequest, errors: unknown[], adaptation?: Adaptation): RenderScope {
  const { url, subscribeStep, console } = page;
  const language = page.language?.language ?? site.config.page.language;
  const messages = console ? readCatalogue('en') : catalogueOf(site.config.page, language).messages;
  const keep = (error: unknown): null => {
    errors.push(error);
    return null;
  };
  return {
    language,
    subscribeStep,
    ...(console && { console: { ...console, loadScreen: () => console.loadScreen().catch(keep) } }),
    loadView(build) {
      try {
        const view = site.pages(build, page.language);
        if (!view) return null;
        return { ...view, frame: adaptation?.frameOf(view.frame, url) ?? view.frame, path: url, messages };
      } catch (error) {
        return keep(error);
      }
    },
  };
}

export async function renderPage(
  app: App,
  site: Site,
  page: PageRequest,
  adaptation?: Adaptation,
): Promise<Content> {
  const errors: unknown[] = [];
  const scope = scopeOf(site, page, errors, adaptation);
  const content = await app.render(page.url, scope);
  if (errors.length > 0) throw errors[0];
  // What Next.js sends after `notFound()` or an error is blank without its scripts, so our pages take its place.
  if (content.status === 404 && page.url !== NOT_FOUND)
    return renderPage(app, site, { url: NOT_FOUND, language: page.language }, adaptation);
  if (content.status >= 500) return errorContent(500, catalogueOf(site.config.page, scope.language).t);
  const html = finishDocument(content.body.toString(), {
    assets: app.assets,
    base: adaptation?.base ?? basePathOf(site.config.server.public_url),
    isConsole: page.console !== undefined,
    brandCss: page.console ? '' : readBrandCss(site),
  });
  return { ...content, body: Buffer.from(html) };
}
