// Finds values in an HTML page by CSS selector. The libraries are loaded only when a config has a selector.
import type { Htmlparser2TreeAdapterMap } from 'parse5-htmlparser2-tree-adapter';
import { SECOND_MS } from '@/lib/base/core/duration';
import { messageOf } from '@/lib/base/core/errors';
import { loadPackage, packagePath } from '@/lib/base/host/packages';
import type { Deadline } from '@/lib/io/net/deadline';
import { tooLarge } from '@/lib/io/net/limits';
import { runBounded } from './bounded-work';

const MAX_SEARCH_MS = 3 * SECOND_MS;
const PACKAGES = ['parse5', 'parse5-htmlparser2-tree-adapter', 'css-select'] as const;
/** An `@` inside a selector is escaped, or has a closing bracket or quote after it. */
const ATTRIBUTE = /(?<!\\)@([\w:.-]+)$/;

type HtmlNode = Htmlparser2TreeAdapterMap['node'];
type HtmlElement = Htmlparser2TreeAdapterMap['element'];
type Libraries = [
  typeof import('parse5'),
  typeof import('parse5-htmlparser2-tree-adapter'),
  typeof import('css-select'),
];

interface HtmlQuery {
  selector: string;
  attribute: string | undefined;
}

/** Splits `SELECTOR@attribute`. */
function queryOf(written: string): HtmlQuery {
  return { selector: written.replace(ATTRIBUTE, '').trim(), attribute: ATTRIBUTE.exec(written)?.[1] };
}

export function assertHtmlQuery(written: string): void {
  const { selector } = queryOf(written);
  const { compile } = loadPackage('css-select');
  try {
    if (selector === '') throw new Error('it is empty');
    compile(selector);
  } catch (error) {
    throw new Error(
      `is not a valid CSS selector (${messageOf(error)}). Write it like css:input[name=csrf]@value.`,
      { cause: error },
    );
  }
}

export function loadHtmlLibraries(): Libraries {
  return [loadPackage('parse5'), loadPackage('parse5-htmlparser2-tree-adapter'), loadPackage('css-select')];
}

/** This function's text also runs on another thread, so it must use nothing but its arguments. */
function search(
  [{ parse }, { adapter }, { selectOne }]: Libraries,
  html: string,
  queries: HtmlQuery[],
): (string | undefined)[] {
  // We run no scripts, so the content of <noscript> is part of the page.
  const page = parse<Htmlparser2TreeAdapterMap>(html, { treeAdapter: adapter, scriptingEnabled: false });
  const textIn = (node: HtmlNode): string => {
    if (adapter.isTextNode(node)) return node.data;
    return 'children' in node ? node.children.map(textIn).join('') : '';
  };
  return queries.map(({ selector, attribute }) => {
    const element = selectOne<HtmlNode, HtmlElement>(selector, page);
    if (!element) return undefined;
    const { name, attribs } = element;
    if (attribute) return attribs[attribute] ?? attribs[attribute.toLowerCase()];
    if (name === 'input') return attribs.value ?? '';
    return name === 'meta' ? attribs.content : textIn(element).trim();
  });
}

/** For each `SELECTOR` or `SELECTOR@attribute`, the value of the first element that matches, if there is one. */
export function findInHtml(
  html: string,
  written: string[],
  deadline: Deadline,
): Promise<(string | undefined)[]> {
  const libraries = loadHtmlLibraries();
  const queries = written.map(queryOf);
  const work = {
    id: `css:${written.join()}`,
    inline: () => search(libraries, html, queries),
    source: `({ files, html, queries }) => (${String(search)})(files.map((file) => require(file)), html, queries)`,
    input: { files: PACKAGES.map(packagePath), html, queries },
    limitMs: MAX_SEARCH_MS,
    tooCostly: () =>
      tooLarge('The page takes too long to search. Use a simpler selector, or a smaller page.'),
  };
  return runBounded(work, deadline);
}
