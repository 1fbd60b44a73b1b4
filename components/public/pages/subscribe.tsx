'use client';

import type { ReactNode } from 'react';
import { Outcome } from '@/components/public/outcome';
import { pageOf, Shell } from '@/components/public/shell';
import { Confirmation } from '@/components/public/subscribing/confirmation';
import { Manage } from '@/components/public/subscribing/manage';
import { SignUp } from '@/components/public/subscribing/sign-up';
import { usePage } from '@/components/ui/context';
import { feedHref, Link } from '@/components/ui/link';
import { ArrowLink, Section } from '@/components/ui/section';
import type { Rendered, SubscribeView } from '@/lib/domain/views/types';

function Feeds(): ReactNode {
  const page = usePage();
  const { t, brand } = page;
  const feeds = [
    [feedHref(page, '/feed.atom'), t('subscribe.atom'), t('subscribe.atomHint')],
    [feedHref(page, '/maintenance.ics'), t('site.calendar'), t('subscribe.calendarHint')],
    [`${brand.base}/api/v1/openapi.json`, t('site.api'), t('subscribe.apiHint')],
  ];
  return (
    <Section title={t('site.feeds')}>
      <ul className="card rows">
        {feeds.map(([href, name, purpose]) => (
          <li key={href}>
            <a href={href} className="link font-semibold">
              {name}
            </a>
            <p className="text-muted text-sm">{purpose}</p>
          </li>
        ))}
      </ul>
    </Section>
  );
}

function Step({ view }: { view: SubscribeView }): ReactNode {
  const { t } = usePage();
  const { at } = view;
  const signUpLink = (text: string): ReactNode => (
    <Link to="/subscribe" className="button">
      {text}
    </Link>
  );
  switch (at.step) {
    case 'sent':
      return <Outcome title={t('subscribe.sent')} text={t('subscribe.sentHint')} />;
    case 'expired':
      return (
        <Outcome
          title={t('subscribe.expired')}
          text={t('subscribe.expiredHint')}
          action={signUpLink(t('subscribe.again'))}
        />
      );
    case 'unknown':
      return (
        <Outcome
          title={t('subscribe.expired')}
          text={t('unsubscribe.badLink')}
          action={signUpLink(t('site.subscribe'))}
        />
      );
    case 'confirm':
    case 'confirmed':
      return <Confirmation view={view} at={at} />;
    case 'manage':
      return <Manage view={view} at={at} />;
    case 'form':
      return (
        <>
          <p className="mb-3 px-0.5">
            <ArrowLink to="/" back>
              {t('site.current')}
            </ArrowLink>
          </p>
          <h1 className="px-0.5 text-[22px] font-semibold tracking-tight">{t('site.subscribe')}</h1>
          {view.kinds.length > 0 && <SignUp view={view} form={at} />}
          <Feeds />
        </>
      );
  }
}

export function SubscribePage({ view }: { view: Rendered<SubscribeView> }): ReactNode {
  const page = pageOf(view);
  return (
    <Shell
      page={page}
      title={page.t('site.subscribe')}
      isLive={false}
      offersLanguages={view.at.step === 'form'}
    >
      <Step view={view} />
    </Shell>
  );
}
