// Invariant 1: no words reach anyone outside their audience. Each text is one planted word.
import { demand, PRIVACY } from './fault';
import { OPENNESS, stemsIn } from './setup';

export function wordsIn(text) {
  return [...new Set(text.match(/Word\d+x/g))];
}

export class Audiences {
  /**
   * By word. `pages` has how open each page was when the word was meant for it. `services` are those that it is about,
   * and `named` the pages that its incident names.
   */
  texts = new Map();
  /** The words that an admin can still read. */
  onRecord = new Set();
  /** By id, as each was last listed. A cancelled one leaves the lists, but the feeds say that it is cancelled. */
  windows = new Map();

  constructor(setup) {
    this.setup = setup;
  }

  /** A word that nobody may read yet. */
  plant() {
    const word = `Word${this.texts.size}x`;
    this.texts.set(word, { pages: new Map(), services: [], named: null });
    return word;
  }

  /** Writing a word, or publishing it. */
  address(word, pages, services) {
    const text = this.texts.get(word);
    for (const { id, access } of pages)
      text.pages.set(id, Math.max(OPENNESS[access], text.pages.get(id) ?? 0));
    text.services = [...new Set([...text.services, ...services])];
  }

  /** A word that replaces another reaches only those who could read the old one, on `pages`. */
  replace(old, word, pages) {
    const before = this.texts.get(old);
    const kept = [...before.pages].filter(([id]) => pages.some((page) => page.id === id));
    this.texts.set(word, { ...before, pages: new Map(kept) });
  }

  /** Notes where each word stands now. That can narrow its audience, and never adds a page to it. */
  follow({ incidents, windows }) {
    this.onRecord = new Set();
    const note = (text, changes) => {
      for (const word of wordsIn(text)) {
        Object.assign(this.texts.get(word), changes);
        this.onRecord.add(word);
      }
    };
    for (const { title, updates, services, pages } of incidents) {
      note(title, { services, named: pages });
      for (const { message } of updates) note(message, { named: pages });
    }
    for (const window of windows) this.windows.set(window.id, window);
    const known = [...this.windows.values()];
    for (const word of wordsIn(known.map(({ title, message }) => title + message).join())) {
      const having = known.filter(({ title, message }) => title === word || message === word);
      note(word, { services: having.flatMap(({ services }) => services) });
    }
  }

  wasMeantFor(page, word) {
    return OPENNESS[page.access] <= (this.texts.get(word).pages.get(page.id) ?? -1);
  }

  mayRead(page, word) {
    const { services, named } = this.texts.get(word);
    return this.wasMeantFor(page, word) && this.setup.pagesFor(services, named).includes(page);
  }

  /** For anything that a visitor of the page gets. */
  checkPage(page, where, text) {
    for (const word of wordsIn(text)) {
      demand(this.mayRead(page, word), PRIVACY, () => `${word} is in ${where} of the page ${page.id}.`);
      demand(
        this.onRecord.has(word),
        PRIVACY,
        () => `${word} was removed, but is in ${where} of ${page.id}.`,
      );
    }
    const shown = this.setup.shownOn(page).map(({ stem }) => stem);
    for (const stem of stemsIn(text))
      demand(shown.includes(stem), PRIVACY, () => `${stem} is named in ${where} of the page ${page.id}.`);
  }

  /** A mail may repeat what its reader has had before, to say that we take it back or no longer report on it. */
  checkMail(reader, mail) {
    const { page, name, seen } = reader;
    const { setup } = this;
    demand(reader.mayGetMail(), PRIVACY, () => `${name} has no access to ${page.id}, but got a mail.`);
    for (const word of wordsIn(mail.whole)) {
      const isRecalled = mail.isLastWord && seen.has(word) && this.wasMeantFor(page, word);
      demand(this.mayRead(page, word) || isRecalled, PRIVACY, () => `${word} was mailed to ${name}.`);
    }
    for (const stem of stemsIn(mail.whole)) {
      const service = setup.services.find((each) => each.stem === stem);
      const isRecalled =
        mail.unreported.includes(stem) && seen.has(stem) && (service.isPublic || setup.admits(page, service));
      demand(setup.shows(page, service) || isRecalled, PRIVACY, () => `${stem} was named to ${name}.`);
    }
  }
}
