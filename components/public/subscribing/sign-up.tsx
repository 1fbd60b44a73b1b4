import type { ReactNode } from 'react';
import { Callout } from '@/components/ui/callout';
import { usePage } from '@/components/ui/context';
import { hrefOf, Link } from '@/components/ui/link';
import { Section } from '@/components/ui/section';
import { HOOK_NAMES, isHook, type SubscriberKind } from '@/lib/base/core/subscribers';
import type { SignUpForm, SubscribeView } from '@/lib/domain/views/types';
import { FORM, ServiceChoice } from './service-choice';

/** Each way has its own address, so that the form needs no script. */
function Kinds({
  kinds,
  current,
  incidentId,
}: {
  kinds: SubscriberKind[];
  current: SubscriberKind;
  incidentId?: number;
}): ReactNode {
  const { t } = usePage();
  return (
    <nav aria-label={t('site.subscribe')} className="mb-3 flex flex-wrap gap-2">
      {kinds.map((kind) => (
        <Link
          key={kind}
          to={`/subscribe?kind=${kind}${incidentId ? `&incident=${incidentId}` : ''}`}
          aria-current={kind === current ? 'page' : undefined}
          className={`button small ${kind === current ? 'primary' : ''}`}
        >
          {isHook(kind) ? HOOK_NAMES[kind] : t('subscribe.email')}
        </Link>
      ))}
    </nav>
  );
}

export function SignUp({
  view: { kinds, services, incidents },
  form,
}: {
  view: SubscribeView;
  form: SignUpForm;
}): ReactNode {
  const page = usePage();
  const { t } = page;
  const { kind, error } = form;
  const incident = incidents.find(({ isOpen }) => isOpen);
  const problem = error ?? (incidents[0] && !incident ? 'subscribe.incidentOver' : null);
  const way = isHook(kind) ? HOOK_NAMES[kind] : t('subscribe.byMail');
  return (
    <Section title={incident ? t('subscribe.following', { title: t.text(incident.title) }) : way}>
      {kinds.length > 1 && <Kinds kinds={kinds} current={kind} incidentId={incident?.id} />}
      {problem && (
        <Callout like="down" role="alert">
          {t(problem)}
        </Callout>
      )}
      <form method="post" action={hrefOf(page, '/subscribe')} className={FORM}>
        <input type="hidden" name="kind" value={kind} />
        {incident && <input type="hidden" name="incident" value={incident.id} />}
        {isHook(kind) && (
          <label className="block">
            <span className="label">{t('subscribe.url')}</span>
            <input
              type="url"
              dir="ltr"
              name="url"
              required
              autoComplete="off"
              placeholder="https://"
              defaultValue={form.url}
              className="input"
            />
            <span className="hint mt-1 block">
              {kind === 'webhook'
                ? t('subscribe.webhookHint')
                : t('subscribe.chatHint', { app: HOOK_NAMES[kind] })}
            </span>
          </label>
        )}
        <label className="block">
          <span className="label">{t('subscribe.address')}</span>
          <input
            type="email"
            dir="ltr"
            name="email"
            required
            autoComplete="email"
            defaultValue={form.email}
            className="input"
          />
          {isHook(kind) && <span className="hint mt-1 block">{t('subscribe.ownerHint')}</span>}
        </label>
        {!incident && services.length > 1 && (
          <details open={form.chosen.length > 0}>
            <summary className="disclosure">{t('subscribe.choose')}</summary>
            <ServiceChoice services={services} />
          </details>
        )}
        <button className="button primary">{t('subscribe.submit')}</button>
        <p className="hint">{t(incident ? 'subscribe.promiseIncident' : 'subscribe.promise')}</p>
      </form>
    </Section>
  );
}
