import { use, type ReactNode } from 'react';
import { OpenIncidents } from '@/components/public/incidents';
import { Windows } from '@/components/public/windows';
import { Link } from '@/components/ui/link';
import { listOf, plural } from '@/lib/base/core/text';
import type { MailPreview, Preview } from '@/lib/domain/views/console-types';
import { FormContext } from './form';
import { usePages, useShownOn } from './pages';

/** The console's policy allows no inline style, so the mail's own look is on a page of its own, at `draftPath`. */
function Mail({
  letter: { page, from, subject, text },
  draftPath,
}: {
  letter: MailPreview;
  draftPath: string | undefined;
}): ReactNode {
  const summary = usePages().length > 0 ? `The mail from the page ${page}` : 'The mail';
  return (
    <details className="part mt-3" open={draftPath !== undefined}>
      <summary>{summary}</summary>
      <div className="space-y-2 text-sm">
        <p className="text-muted">{`From: ${from}`}</p>
        <p className="font-semibold">{subject}</p>
        <p className="whitespace-pre-wrap">{text}</p>
        {draftPath && (
          <Link to={`${draftPath}?mail=${encodeURIComponent(page)}`} className="quiet-link">
            See it as a mail client shows it
          </Link>
        )}
      </div>
    </details>
  );
}

export function PreviewCard({ preview, draftPath }: { preview: Preview; draftPath?: string }): ReactNode {
  const where = useShownOn(preview.shownOn);
  const mailed = use(FormContext).mailsSubscribers
    ? ` ${plural(preview.mails, 'subscriber')} would be mailed now.`
    : '';
  return (
    <section aria-label="Preview" className="border-accent mb-5 rounded-xl border border-dashed p-3">
      <p className="mb-2 px-0.5 text-sm">
        <strong className="font-semibold">Preview.</strong> Nothing is published yet.
        {preview.shownOn.length > 0
          ? `${where && ` ${where}`}${mailed}`
          : ' Visitors will not see this, since its services are private.'}
      </p>
      {preview.warnings.map((warning) => (
        <p key={warning} className="mb-2 px-0.5 text-sm font-semibold">
          {warning}
        </p>
      ))}
      {preview.widened.map(({ kind, id, text, pages }) => (
        <div key={`${kind} ${id}`} className="mb-2 px-0.5 text-sm">
          <p className="font-semibold">{`This becomes visible on ${listOf(pages)}:`}</p>
          <p className="border-line border-s-2 ps-3.5 whitespace-pre-wrap">{text}</p>
        </div>
      ))}
      <div className="[&_a]:pointer-events-none">
        {preview.incidents.length > 0 && (
          <div className="card">
            <OpenIncidents incidents={preview.incidents} />
          </div>
        )}
        <Windows windows={preview.windows} />
      </div>
      {preview.letters.map((letter) => (
        <Mail key={letter.page} letter={letter} draftPath={draftPath} />
      ))}
    </section>
  );
}
