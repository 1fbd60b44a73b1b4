'use client';

import type { ReactNode } from 'react';
import { COLUMN } from '@/components/public/masthead';
import { liveSettings, pageOf } from '@/components/public/shell';
import { PageContext, usePage } from '@/components/ui/context';
import { Link } from '@/components/ui/link';
import { Main } from '@/components/ui/main';
import { Callout } from '@/components/ui/callout';
import { StatusIcon } from '@/components/ui/status';
import { Moment } from '@/components/ui/time';
import { hasRole } from '@/lib/base/core/roles';
import { plural } from '@/lib/base/core/text';
import type { ConsoleShellView, Tab } from '@/lib/domain/views/console-types';
import type { Rendered } from '@/lib/domain/views/types';
import { Form, FormContext } from './form';
import { PreviewCard } from './preview';
import { QuestionCard } from './question';

const DRAFTS = '/admin/drafts';
const REFRESH_MS = 5000;

/** The tab that `address` belongs to. The first tab is the console's home, and gets any address that no other has. */
function currentTab(tabs: Tab[], address: string): Tab | undefined {
  return tabs.findLast(({ path }) => `${address.split('?')[0]}/`.startsWith(`${path}/`));
}

function Header({ view: { frame, tabs, form } }: { view: ConsoleShellView }): ReactNode {
  const { user } = form;
  const heading = 'min-w-0 text-lg leading-tight font-semibold tracking-tight sm:text-xl';
  const { t } = usePage();
  // A page's login form must not reveal the page's status.
  if (frame.hasLogin)
    return (
      <header className="pt-6 pb-5 sm:pt-10">
        <Link to="/" className={heading}>
          {frame.brand.name}
        </Link>
      </header>
    );
  return (
    <header className="pt-6 pb-5 sm:pt-10 print:hidden">
      <div className="flex flex-wrap items-center justify-between gap-x-4 gap-y-2">
        <Link to="/admin" className={heading}>
          {`${frame.brand.name} console`}
        </Link>
        <div className="flex flex-wrap items-center gap-x-5">
          <Link to="/" title={t.text(frame.headline)} className="quiet-link">
            <StatusIcon status={frame.status} />
            Page
          </Link>
          {user && user.by !== 'proxy' && (
            <Form needs={null} name="logout" to="/admin/logout" className="flex">
              <button className="quiet-link cursor-pointer">Log out</button>
            </Form>
          )}
        </div>
      </div>
      {user && (
        <nav aria-label="Console" className="mt-4 flex flex-wrap gap-1 text-center text-sm font-medium">
          {tabs.map((tab) => (
            <Link
              key={tab.path}
              to={tab.path}
              aria-current={tab === currentTab(tabs, form.path) ? 'page' : undefined}
              className="text-muted hover:text-ink aria-[current]:bg-line aria-[current]:text-ink rounded-lg px-2.5 py-2 sm:px-3"
            >
              {tab.name}
            </Link>
          ))}
        </nav>
      )}
    </header>
  );
}

export function ConsoleShell({
  view,
  children,
}: {
  view: Rendered<ConsoleShellView>;
  children: ReactNode;
}): ReactNode {
  const { frame, tabs, jobs, draftCount, form, error, done, preview, question, isLive } = view;
  const page = { ...pageOf(view), path: form.path };
  const live = { ...liveSettings(page), refreshMs: REFRESH_MS, cachedMs: 0, hasStream: false };
  const user = frame.hasLogin ? null : form.user;
  const icon = frame.hasLogin ? 'unknown' : frame.status;
  const tab = currentTab(tabs, form.path)?.name;
  return (
    <PageContext value={page}>
      <FormContext value={form}>
        <title>
          {frame.hasLogin
            ? frame.brand.name
            : [tab, `${frame.brand.name} console`].filter(Boolean).join(' · ')}
        </title>
        <link rel="icon" href={`${frame.brand.base}/icons/${icon}.svg`} />
        <div className={`${user ? COLUMN : 'mx-auto max-w-md px-4'} pb-12`}>
          <Header view={view} />
          <Main zone={frame.timezone} {...(isLive && { live })}>
            {isLive && <div id="notices" role="status" className="sticky top-2 z-20" />}
            {error && (
              <Callout like="down" role="alert">
                {error}
              </Callout>
            )}
            {done && (
              // With `data-added`, it stays when the page refreshes itself.
              <div data-added>
                <Callout like={done.like} role="status">
                  {done.text}
                </Callout>
              </div>
            )}
            {user && !frame.monitoring && (
              <Callout like="degraded">Checks are not running, or cannot be stored. See the log.</Callout>
            )}
            {jobs.map(({ label, done, total }, index) => (
              <Callout key={index} like="maintenance">
                {total > 0
                  ? `${label}: ${done.toLocaleString('en')} of ${total.toLocaleString('en')}.`
                  : `${label}…`}
              </Callout>
            ))}
            {draftCount > 0 && hasRole(user?.role, 'editor') && !form.path.startsWith(DRAFTS) && (
              <Callout like="maintenance">
                <Link to={DRAFTS} className="link font-semibold">
                  {`${plural(draftCount, 'draft')} not published yet`}
                </Link>
              </Callout>
            )}
            {question && <QuestionCard question={question} />}
            {preview && <PreviewCard preview={preview} />}
            {children}
          </Main>
          {isLive && (
            <template id="stale">
              <Callout like="degraded">
                The service does not answer. What you see is from <Moment at={frame.generatedAt} />.
              </Callout>
            </template>
          )}
          {user && (
            <footer className="hint mt-6 px-0.5">{`You are ${user.name}, with the role ${user.role}. Times are in ${frame.timezone}.`}</footer>
          )}
        </div>
      </FormContext>
    </PageContext>
  );
}
