'use client';

import type { ReactNode } from 'react';
import { Outcome } from '@/components/public/outcome';
import { pageOf, Shell } from '@/components/public/shell';
import { usePage } from '@/components/ui/context';
import { feedHref, hrefOf, Link } from '@/components/ui/link';
import { Callout } from '@/components/ui/callout';
import { ArrowLink, Section } from '@/components/ui/section';
import type { Rendered, SubscribeStep, SubscribeView } from '@/lib/domain/views/types';

function MailForm({
  services,
  at,
}: {
  services: SubscribeView['services'];
  at: SubscribeStep & { step: 'form' };
}): ReactNode {
  const page = usePage();
  const { t } = page;
  return (
    <form method="post" action={hrefOf(page, '/subscribe')} className="card space-y-4 px-4 py-5 sm:px-5.5">
      <label className="block">
        <span className="label">{t('subscribe.address')}</span>
        <input
          type="email"
          dir="ltr"
          name="email"
          required
          autoComplete="email"
          defaultValue={at.email}
          className="input"
        />
      </label>
      {services.length > 1 && (
        <details open={at.chosen.length > 0}>
          <summary className="disclosure">{t('subscribe.choose')}</summary>
          <fieldset className="mt-2 grid sm:grid-cols-2">
            <legend className="hint mb-1">{t('subscribe.chooseHint')}</legend>
            {services.map(({ id, name }) => (
              <label key={id} className="tick">
                <input type="checkbox" name="services" value={id} defaultChecked={at.chosen.includes(id)} />
                {name}
              </label>
            ))}
          </fieldset>
        </details>
      )}
      <button className="button primary">{t('subscribe.submit')}</button>
      <p className="hint">{t('subscribe.promise')}</p>
    </form>
  );
}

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

function Step({ view: { at, byMail, services } }: { view: SubscribeView }): ReactNode {
  const { t } = usePage();
  switch (at.step) {
    case 'sent':
      return <Outcome title={t('subscribe.sent')} text={t('subscribe.sentHint')} />;
    case 'expired': {
      const again = (
        <Link to="/subscribe" className="button">
          {t('subscribe.again')}
        </Link>
      );
      return <Outcome title={t('subscribe.expired')} text={t('subscribe.expiredHint')} action={again} />;
    }
    case 'confirm':
    case 'confirmed': {
      const { step, choice } = at;
      const text = !choice
        ? t(`subscribe.${step}All`)
        : choice.names.length > 0
          ? t(`subscribe.${step}Some`, choice)
          : t('subscribe.noneLeft');
      const form = (
        <form method="post">
          <button className="button primary">{t('subscribe.confirmButton')}</button>
        </form>
      );
      return (
        <Outcome title={t(`subscribe.${step}`)} text={text} action={step === 'confirm' ? form : undefined} />
      );
    }
    case 'form':
      return (
        <>
          <p className="mb-3 px-0.5">
            <ArrowLink to="/" back>
              {t('site.current')}
            </ArrowLink>
          </p>
          <h1 className="px-0.5 text-[22px] font-semibold tracking-tight">{t('site.subscribe')}</h1>
          {byMail && (
            <Section title={t('subscribe.byMail')}>
              {at.error && (
                <Callout like="down" role="alert">
                  {t(at.error)}
                </Callout>
              )}
              <MailForm services={services} at={at} />
            </Section>
          )}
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
