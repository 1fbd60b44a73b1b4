import type { ReactNode } from 'react';
import { usePage } from '@/components/ui/context';
import { Link } from '@/components/ui/link';

/** A page with a single message. Without an `action`, it shows a link to the home page. */
export function Outcome({
  title,
  text,
  action,
}: {
  title: string;
  text: string;
  action?: ReactNode;
}): ReactNode {
  const { t } = usePage();
  return (
    <div className="card px-6 py-14 text-center">
      <h1 className="text-xl font-semibold tracking-tight">{title}</h1>
      <p className="text-muted mx-auto mt-1 mb-6 max-w-md">{text}</p>
      {action ?? (
        <Link to="/" className="button">
          {t('site.seeCurrent')}
        </Link>
      )}
    </div>
  );
}
