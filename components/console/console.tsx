'use client';

import type { ReactNode } from 'react';
import { COLUMN } from '@/components/public/masthead';
import { pageOf } from '@/components/public/shell';
import { PageContext, usePage } from '@/components/ui/context';
import { Link } from '@/components/ui/link';
import { Main } from '@/components/ui/main';
import { Notice } from '@/components/ui/notice';
import { StatusIcon } from '@/components/ui/status';
import { hasRole, type Role } from '@/lib/core/roles';
import type { ConsolePage, ConsoleView } from '@/lib/views/console-types';
import type { Rendered } from '@/lib/views/types';
import { Form, FormContext } from './form';
import { Declare, IncidentDetails } from './incident-forms';
import { Incidents } from './incidents';
import { Login, Logout } from './login';
import { EditWindow, Maintenance, Plan } from './maintenance';
import { Overview } from './overview';
import { FORM_CARD, PreviewCard, Title } from './parts';
import { Changes, Deliveries, MailingFailures, Subscribers } from './records';
import { Reports } from './reports';
import { Target } from './targets';

const TABS: [to: string, name: string, pages: ConsolePage['page'][], needs?: Role][] = [
  ['/admin', 'Overview', ['overview', 'target']],
  ['/admin/incidents', 'Incidents', ['incidents', 'declare', 'incident']],
  ['/admin/maintenance', 'Maintenance', ['maintenance', 'plan', 'window']],
  ['/admin/reports', 'Reports', ['reports']],
  ['/admin/deliveries', 'Deliveries', ['deliveries', 'mailing'], 'admin'],
  ['/admin/subscribers', 'Subscribers', ['subscribers'], 'admin'],
  ['/admin/changes', 'Changes', ['changes']],
];

const TURNING_ON = 'server:\n  admin:\n    user: admin\n    password: "a long password"';

function Content({ content }: { content: ConsolePage }): ReactNode {
  switch (content.page) {
    case 'off':
      return (
        <div className={FORM_CARD}>
          <h1 className="text-xl font-semibold tracking-tight">The console is off</h1>
          <p>
            To turn it on, give server.admin a user and a password in the config file, or add people under
            auth. It takes effect when the file is saved.
          </p>
          <pre className="bg-idle-tint rounded-lg px-4 py-3 text-sm">{TURNING_ON}</pre>
        </div>
      );
    case 'missing':
      return <Title>There is nothing at this address</Title>;
    case 'login':
      return <Login {...content} />;
    case 'logout':
      return <Logout />;
    case 'forbidden':
      return <Title>{`This page needs the role ${content.needed}`}</Title>;
    case 'overview':
      return <Overview {...content} />;
    case 'target':
      return <Target {...content} />;
    case 'incidents':
      return <Incidents {...content} />;
    case 'declare':
      return <Declare {...content} />;
    case 'incident':
      return <IncidentDetails {...content} />;
    case 'maintenance':
      return <Maintenance {...content} />;
    case 'plan':
      return <Plan {...content} />;
    case 'window':
      return <EditWindow {...content} />;
    case 'reports':
      return <Reports {...content} />;
    case 'deliveries':
      return <Deliveries {...content} />;
    case 'mailing':
      return <MailingFailures {...content} />;
    case 'subscribers':
      return <Subscribers {...content} />;
    case 'changes':
      return <Changes {...content} />;
  }
}

function Header({
  view: {
    frame,
    content,
    form: { user },
  },
}: {
  view: ConsoleView;
}): ReactNode {
  const heading = 'min-w-0 text-lg leading-tight font-semibold tracking-tight sm:text-xl';
  const { t } = usePage();
  // The login form of a page must not give its status away.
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
      <div className="flex items-center justify-between gap-4">
        <Link to="/admin" className={heading}>
          {`${frame.brand.name} console`}
        </Link>
        <div className="flex shrink-0 items-center gap-5">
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
          {TABS.filter(([, , , needs = 'viewer']) => hasRole(user.role, needs)).map(([to, name, pages]) => (
            <Link
              key={to}
              to={to}
              aria-current={pages.includes(content.page) ? 'page' : undefined}
              className="text-muted hover:text-ink aria-[current]:bg-line aria-[current]:text-ink rounded-lg px-2.5 py-2 sm:px-3"
            >
              {name}
            </Link>
          ))}
        </nav>
      )}
    </header>
  );
}

export function Console({ view }: { view: Rendered<ConsoleView> }): ReactNode {
  const { frame, content, form, error, done, preview } = view;
  const [user, icon] = frame.hasLogin ? [null, 'unknown'] : [form.user, frame.status];
  const tab = TABS.find(([, , pages]) => pages.includes(content.page))?.[1];
  return (
    <PageContext value={{ ...pageOf(view), path: form.path }}>
      <FormContext value={form}>
        <title>
          {frame.hasLogin
            ? frame.brand.name
            : [tab, `${frame.brand.name} console`].filter(Boolean).join(' · ')}
        </title>
        <link rel="icon" href={`${frame.brand.base}/icons/${icon}.svg`} />
        <div className={`${user ? COLUMN : 'mx-auto max-w-md px-4'} pb-12`}>
          <Header view={view} />
          <Main zone={frame.timezone}>
            {error && (
              <Notice like="down" role="alert">
                {error}
              </Notice>
            )}
            {done && (
              <Notice like="up" role="status">
                {done}
              </Notice>
            )}
            {user && !frame.monitoring && (
              <Notice like="degraded">Checks are not running, or cannot be stored. See the log.</Notice>
            )}
            {preview && <PreviewCard preview={preview} />}
            <Content content={content} />
          </Main>
          {user && (
            <footer className="hint mt-6 px-0.5">{`You are ${user.name}, with the role ${user.role}. Times are in ${frame.timezone}.`}</footer>
          )}
        </div>
      </FormContext>
    </PageContext>
  );
}
