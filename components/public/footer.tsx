import type { ReactNode } from 'react';
import { usePage } from '@/components/ui/context';
import { languageName } from '@/components/ui/language-name';
import { feedHref, Link, withParameter } from '@/components/ui/link';
import { CopiedAt } from './banner';
import { COLUMN } from './masthead';

function Languages(): ReactNode {
  const { t, brand, path, language, languages } = usePage();
  // All unknown addresses share one page.
  const here = path === '/not-found' ? '/' : path;
  return (
    <details id="languages" className="w-full">
      <summary className="disclosure w-fit">
        {t('label.value', { name: t('site.language'), value: languageName(language) })}
      </summary>
      <p className="mt-3 flex flex-wrap gap-x-5 gap-y-3">
        {languages.map((each) => (
          <a
            key={each}
            href={brand.base + withParameter(here, 'lang', each)}
            lang={each}
            className="quiet-link"
          >
            {languageName(each)}
          </a>
        ))}
      </p>
    </details>
  );
}

export function Footer({ offersLanguages }: { offersLanguages: boolean }): ReactNode {
  const page = usePage();
  const { t, brand, timezone, languages } = page;
  return (
    <footer
      className={`${COLUMN} text-muted flex flex-wrap justify-between gap-x-4 gap-y-3 pt-9 pb-10 text-sm`}
    >
      {page.mirrorRefreshMs && <CopiedAt className="w-full" />}
      <p id="zone">{t('site.zone', { zone: timezone.replaceAll('_', ' ') })}</p>
      <nav aria-label={t('site.feeds')} className="flex flex-wrap gap-x-4">
        <Link to="/history" className="quiet-link sm:hidden">
          {t('site.history')}
        </Link>
        <a href={feedHref(page, '/feed.atom')} className="quiet-link">
          {t('site.atom')}
        </a>
        <a href={feedHref(page, '/maintenance.ics')} className="quiet-link">
          {t('site.calendar')}
        </a>
        <a href={`${brand.base}/api/v1/status`} className="quiet-link">
          {t('site.api')}
        </a>
      </nav>
      {page.hasLogin && (
        <a href={`${brand.base}/admin/logout`} className="quiet-link">
          {t('site.logOut')}
        </a>
      )}
      {offersLanguages && languages.length > 1 && <Languages />}
    </footer>
  );
}
