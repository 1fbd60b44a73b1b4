import type { ComponentProps, ReactNode } from 'react';
import { usePage, type Page } from './context';

/** `path` with one more query parameter, or with another value for it. */
export function withParameter(path: string, name: string, value: string): string {
  const [address = '', fragment] = path.split('#');
  const [start, query] = address.split('?');
  const search = new URLSearchParams(query);
  search.set(name, value);
  return `${start}?${search}${fragment ? `#${fragment}` : ''}`;
}

/** The address of one of our pages. It keeps a language that the visitor has chosen. */
export function hrefOf({ brand, language, isLanguageChosen }: Page, path: string): string {
  return brand.base + (isLanguageChosen ? withParameter(path, 'lang', language) : path);
}

/** A feed's address includes the language, because feed readers do not ask for one. */
export function feedHref({ brand, language, languages }: Page, path: string): string {
  return brand.base + (language === languages[0] ? path : withParameter(path, 'lang', language));
}

export function Link({ to, ...rest }: { to: string } & Omit<ComponentProps<'a'>, 'href'>): ReactNode {
  return <a href={hrefOf(usePage(), to)} {...rest} />;
}
