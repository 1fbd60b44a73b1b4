import type { ReactNode } from 'react';
import type { Settings } from '@/components/client/settings';
import { usePage } from './context';

interface Props extends Pick<Settings, 'zone' | 'live'> {
  className?: string;
  children: ReactNode;
}

/** The main element, with what the browser's script needs to know. */
export function Main({ className, children, ...overrides }: Props): ReactNode {
  const { t, brand, timezone, today, generatedAt, isLanguageChosen } = usePage();
  const languageQuery = isLanguageChosen ? `?lang=${t.language}` : '';
  const settings: Settings = {
    base: brand.base,
    languageQuery,
    locale: t.locale,
    numberLocale: t.numberLocale,
    pageZone: timezone,
    today,
    generatedAt,
    ...overrides,
  };
  return (
    <main className={className} data-settings={JSON.stringify(settings)}>
      {children}
    </main>
  );
}
