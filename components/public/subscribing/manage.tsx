import type { ReactNode } from 'react';
import { Callout } from '@/components/ui/callout';
import { usePage } from '@/components/ui/context';
import { languageName } from '@/components/ui/language-name';
import { hrefOf } from '@/components/ui/link';
import type { ManageStep, SubscribeView } from '@/lib/domain/views/types';
import { choiceSentence } from './confirmation';
import { FORM, ServiceChoice } from './service-choice';

function Incidents({
  incidents,
  isAll,
}: {
  incidents: SubscribeView['incidents'];
  isAll: boolean;
}): ReactNode {
  const { t } = usePage();
  return (
    <fieldset>
      <legend className="label">{t('manage.incidents')}</legend>
      {incidents.map(({ id, title }) => (
        <label key={id} className="tick">
          <input type="checkbox" name="incidents" value={id} defaultChecked />
          <input type="hidden" name="shown_incidents" value={id} />
          {t.text(title)}
        </label>
      ))}
      <label className="tick">
        <input type="checkbox" name="no_services" defaultChecked={isAll} />
        {t('manage.noServices')}
      </label>
    </fieldset>
  );
}

export function Manage({ view, at }: { view: SubscribeView; at: ManageStep }): ReactNode {
  const page = usePage();
  const { t, languages } = page;
  const { services, incidents } = view;
  const hasNoServices = at.targetKeys?.length === 0;
  const summary = hasNoServices ? t('manage.onlyIncidents') : choiceSentence(t, view, 'confirmed');
  return (
    <>
      <h1 className="px-0.5 text-[22px] font-semibold tracking-tight">{t('manage.title')}</h1>
      <p className="text-muted mb-4 px-0.5">{summary}</p>
      {at.outcome === 'saved' && (
        <Callout like="up" role="status">
          {t('manage.saved')}
        </Callout>
      )}
      {at.outcome === 'bad-choice' && (
        <Callout like="down" role="alert">
          {t('subscribe.badChoice')}
        </Callout>
      )}
      {at.suspension && (
        <Callout like="degraded">
          {t(at.suspension === 'bounced' ? 'manage.refused' : 'manage.lapsed')}
        </Callout>
      )}
      <form method="post" className={FORM}>
        <ServiceChoice services={services} legend={t('subscribe.choose')} hasHint={!hasNoServices} />
        {(incidents.length > 0 || hasNoServices) && <Incidents incidents={incidents} isAll={hasNoServices} />}
        {languages.length > 1 && (
          <label className="block">
            <span className="label">{t('site.language')}</span>
            <select name="language" defaultValue={at.language} className="input">
              {languages.map((language) => (
                <option key={language} value={language} lang={language}>
                  {languageName(language)}
                </option>
              ))}
            </select>
          </label>
        )}
        <button className="button primary">{t('manage.save')}</button>
      </form>
      <form method="post" action={hrefOf(page, at.leavePath)} className={`${FORM} mt-3`}>
        <p className="text-muted text-sm">{t('unsubscribe.hint')}</p>
        <button className="button">{t('unsubscribe.button')}</button>
      </form>
    </>
  );
}
