import type { ReactNode } from 'react';
import { usePage, type Page } from '@/components/ui/context';
import { feedHref, hrefOf } from '@/components/ui/link';
import { siteTitle } from '@/lib/base/i18n/site';

export function tabTitle({ t, brand }: Page, title: string | undefined, state: string): string {
  return [title, state, siteTitle(t, brand.name)].filter(Boolean).join(' · ');
}

/** React moves these elements into the head. The link preview names no status, since chat apps keep it for days. */
export function Head({ title }: { title: string | undefined }): ReactNode {
  const page = usePage();
  const { t, brand, status, headline, path } = page;
  const description = brand.description ?? t('site.description');
  const absolute = (href: string): string => (brand.url ? new URL(href, brand.url).href : href);
  return (
    <>
      <title>{tabTitle(page, title, t.text(headline))}</title>
      <meta name="description" content={description} />
      <meta property="og:type" content="website" />
      <meta property="og:title" content={tabTitle(page, title, '')} />
      <meta property="og:description" content={description} />
      {brand.url && path !== '/not-found' && (
        <meta property="og:url" content={absolute(hrefOf(page, path))} />
      )}
      {brand.url && brand.previewImage && <meta property="og:image" content={absolute(brand.previewImage)} />}
      <meta name="twitter:card" content="summary" />
      <link rel="icon" href={(status === 'up' && brand.favicon) || `${brand.base}/icons/${status}.svg`} />
      <link rel="alternate" type="application/atom+xml" href={feedHref(page, '/feed.atom')} />
    </>
  );
}
