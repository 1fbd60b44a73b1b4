import type { ReactNode } from 'react';
import { usePage } from '@/components/ui/context';
import type { SubscribeView } from '@/lib/domain/views/types';

export const FORM = 'card space-y-4 px-4 py-5 sm:px-5.5';

export function ServiceChoice({
  services,
  legend,
  hasHint = true,
}: {
  services: SubscribeView['services'];
  legend?: string;
  /** False where ticking nothing does not mean all services. */
  hasHint?: boolean;
}): ReactNode {
  const { t } = usePage();
  return (
    <fieldset className="mt-2 grid sm:grid-cols-2">
      <legend className="mb-1">
        {legend && <span className="label">{legend}</span>}
        {hasHint && <span className="hint">{t('subscribe.chooseHint')}</span>}
      </legend>
      {services.map(({ id, name, isChosen }) => (
        <label key={id} className="tick">
          <input type="checkbox" name="services" value={id} defaultChecked={isChosen} />
          {name}
        </label>
      ))}
    </fieldset>
  );
}
