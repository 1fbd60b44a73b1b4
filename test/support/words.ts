import { englishTranslator } from '@/lib/base/i18n/translator';

/** A view with each of its phrases as the English page words it. */
export function inWords(view) {
  if (Array.isArray(view))
    return typeof view[0]?.key === 'string' ? englishTranslator().text(view) : view.map(inWords);
  if (view === null || typeof view !== 'object') return view;
  return Object.fromEntries(Object.entries(view).map(([name, value]) => [name, inWords(value)]));
}
