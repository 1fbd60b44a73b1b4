const names = new Map<string, string>();

/** A language's name in that language, for visitors who cannot read the current one. */
export function languageName(language: string): string {
  const name =
    names.get(language) ?? new Intl.DisplayNames(language, { type: 'language' }).of(language) ?? language;
  names.set(language, name);
  return name.replace(/^./, (first) => first.toLocaleUpperCase(language));
}
