import { createContext, Fragment, use, type ReactNode } from 'react';
import type { MessageKey, Text } from '@/lib/base/i18n/text';
import type { Translator } from '@/lib/base/i18n/translator';
import type { Frame } from '@/lib/domain/views/types';

export interface Page extends Frame {
  t: Translator;
  /** The page's path and query, without the base path and the language. */
  path: string;
}

export const PageContext = createContext<Page | null>(null);

export function usePage(): Page {
  const page = use(PageContext);
  if (!page) throw new Error('A component was rendered outside PageContext.');
  return page;
}

/** A message with elements in it, such as a time. */
export function Message({ id, values }: { id: MessageKey; values: Record<string, ReactNode> }): ReactNode {
  return usePage()
    .t.parts(id, values)
    .map((part, index) => <Fragment key={index}>{part}</Fragment>);
}

export function Words({ text }: { text: Text }): ReactNode {
  return usePage().t.text(text);
}
