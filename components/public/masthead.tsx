import type { ReactNode } from 'react';
import { usePage } from '@/components/ui/context';
import { Link } from '@/components/ui/link';
import { siteTitle } from '@/lib/base/i18n/site';

export const COLUMN = 'mx-auto w-full max-w-208 px-4';
const LOGO_HEIGHT = 32;

export function Masthead(): ReactNode {
  const { t, brand } = usePage();
  const isLogoWide = (brand.logoRatio ?? 1) > 1.5;
  return (
    <header className={`${COLUMN} pt-6 pb-6 sm:pt-10 sm:pb-7`}>
      <div className="flex flex-wrap items-center justify-between gap-x-4 gap-y-3">
        <Link
          to="/"
          className={`flex min-w-0 grow items-center gap-3 text-lg leading-tight font-semibold tracking-tight sm:text-xl ${isLogoWide ? 'basis-64' : 'basis-36'}`}
        >
          {brand.logo && (
            <img
              src={brand.logo}
              alt=""
              width={brand.logoRatio ? Math.round(LOGO_HEIGHT * brand.logoRatio) : undefined}
              height={LOGO_HEIGHT}
              className="h-8 max-w-32 shrink-0 object-contain"
            />
          )}
          {siteTitle(t, brand.name)}
        </Link>
        <nav aria-label={t('site.navigation')} className="flex items-center gap-5">
          <Link to="/history" className="quiet-link max-sm:hidden">
            {t('site.history')}
          </Link>
          {brand.homeUrl && (
            <a href={brand.homeUrl} className="quiet-link">
              {t('site.website')}
            </a>
          )}
          <Link to="/subscribe" className="button small primary">
            {t('site.subscribe')}
          </Link>
        </nav>
      </div>
      {brand.description && <p className="text-muted mt-2 text-sm">{brand.description}</p>}
      {brand.links.length > 0 && (
        <nav aria-label={t('site.links')} className="mt-3 flex flex-wrap gap-x-5 gap-y-2">
          {brand.links.map(({ title, url }, index) => (
            <a key={index} href={url} className="quiet-link max-w-full">
              {title}
            </a>
          ))}
        </nav>
      )}
    </header>
  );
}
