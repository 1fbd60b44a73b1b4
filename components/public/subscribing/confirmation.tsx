import type { ReactNode } from 'react';
import { Outcome } from '@/components/public/outcome';
import { usePage } from '@/components/ui/context';
import type { Translator } from '@/lib/base/i18n/translator';
import type { ConfirmStep, SubscribeView } from '@/lib/domain/views/types';

/** What the subscriber will hear of. */
export function choiceSentence(
  t: Translator,
  { choice, incidents }: SubscribeView,
  step: ConfirmStep['step'],
  isOneIncident = false,
): string {
  const [incident] = incidents;
  if (isOneIncident)
    return incident?.isOpen
      ? t('subscribe.confirmIncident', { title: t.text(incident.title) })
      : t('subscribe.incidentOver');
  if (!choice) return t(`subscribe.${step}All`);
  return choice.names.length > 0 ? t(`subscribe.${step}Some`, choice) : t('subscribe.noneLeft');
}

export function Confirmation({
  view,
  at: { step, incidentId, hook, secret },
}: {
  view: SubscribeView;
  at: ConfirmStep;
}): ReactNode {
  const { t } = usePage();
  const sentences = [
    choiceSentence(t, view, step, incidentId !== null),
    ...(hook ? [t('subscribe.confirmHook', { hook })] : []),
  ];
  const form = (
    <form method="post">
      <button className="button primary">{t('subscribe.confirmButton')}</button>
    </form>
  );
  return (
    <>
      <Outcome
        title={t(`subscribe.${step}`)}
        text={t.sentences(sentences)}
        action={step === 'confirm' ? form : undefined}
      />
      {secret && (
        <label className="card mt-3 block px-4 py-5 sm:px-5.5">
          <span className="label">{t('subscribe.secret')}</span>
          <input readOnly dir="ltr" value={secret} className="input font-mono" />
          <span className="hint mt-1 block">{t('subscribe.secretHint')}</span>
        </label>
      )}
    </>
  );
}
