import type { ReactNode } from 'react';
import { directionOf } from '@/lib/base/i18n/translator';
import { currentLanguage } from '@/lib/domain/views/load';

// Our own cache decides when a page is rendered again.
export const dynamic = 'force-dynamic';

/** lib/threads/web/next/document.ts adds the styles and the script. */
export default function RootLayout({ children }: { children: ReactNode }): ReactNode {
  const language = currentLanguage();
  return (
    <html lang={language} dir={directionOf(language)}>
      <body>{children}</body>
    </html>
  );
}
