// Changes the editable file through the YAML library's document, which keeps its comments.
import { Document, isMap, isSeq, parseDocument, Scalar, visit, YAMLMap, YAMLSeq } from 'yaml';
import { isMapping } from '@/lib/base/fields/section';
import { writtenIdOf } from './target-names';
import { toTree } from './yaml-tree';

const HEADER = `# The console and the API write this file. You can edit it too, and keep it in git.
targets: []
`;
const READING = { schema: 'failsafe' } as const;
const WRITING = { lineWidth: 0 } as const;
/** Our loader takes these for something other than text, unless they are in quotes. */
const NEEDS_QUOTES = /^(|~|null|[“”„‘’].*)$/is;
const LOGO_LINE = /.{1,100}/g;

/** A target's keys or a page's, as they are written. Every scalar is text or null. */
export type Keys = Record<string, unknown>;

/** A target by its id, or a page's look by the page's id. */
export interface Subject {
  kind: 'target' | 'page';
  id: string;
}

/** A subject as it is written, with its comments, and for a target with its place in the list. */
export interface Entry {
  yaml: string;
  index: number;
}

/** The data of a YAML text, as the loader reads it, but with nothing filled in or unescaped. */
export function dataOf(yaml: string): unknown {
  const { contents, errors } = parseDocument(yaml, READING);
  // The rest of the library's message is a position and an excerpt of several lines.
  if (errors[0]) throw new Error(errors[0].message.split(' at line')[0]);
  return contents && toTree(contents, (written) => written, []).value;
}

function nodeOf(value: unknown): Scalar | YAMLMap | YAMLSeq {
  if (Array.isArray(value)) return Object.assign(new YAMLSeq(), { items: value.map(nodeOf) });
  if (isMapping(value)) {
    const map = new YAMLMap();
    for (const [key, item] of Object.entries(value)) map.set(nodeOf(key), nodeOf(item));
    return map;
  }
  const text = String(value);
  if (/^data:image\/[\w+.-]+;base64,[\w+/=]+$/.test(text))
    return Object.assign(new Scalar(`${text.match(LOGO_LINE)?.join('\n')}\n`), {
      type: Scalar.BLOCK_LITERAL,
    });
  const scalar = new Scalar(text);
  if (value !== null && NEEDS_QUOTES.test(text)) scalar.type = Scalar.QUOTE_DOUBLE;
  return scalar;
}

export function yamlOf(value: unknown): string {
  return new Document(nodeOf(value), READING).toString(WRITING).trimEnd();
}

/** `text` must be one that the loader has accepted. */
export class EditedFile {
  private readonly document: Document;

  constructor(text: string) {
    const document = parseDocument(text, READING);
    this.document = document.contents
      ? document
      : parseDocument(`${text.trimEnd()}\n${HEADER}`.trimStart(), READING);
  }

  toString(): string {
    return this.document.toString(WRITING);
  }

  targetIds(): string[] {
    return this.allTargets().map(writtenIdOf);
  }

  /** With anchors and merges resolved. */
  keys({ kind, id }: Subject): Keys | undefined {
    const { pages } = this.data();
    const keys =
      kind === 'target'
        ? this.allTargets().find((each) => writtenIdOf(each) === id)
        : isMapping(pages) && pages[id];
    return isMapping(keys) ? keys : undefined;
  }

  entry(subject: Subject): Entry | null {
    const node = this.nodeOf(subject);
    if (!node) return null;
    const alone = new Document(Object.assign(new YAMLSeq(), { items: [node] }), READING);
    const index = subject.kind === 'target' ? this.targetIds().indexOf(subject.id) : 0;
    return { yaml: alone.toString({ ...WRITING, verifyAliasOrder: false }), index };
  }

  /** Makes the subject what `entry` says, and removes it for null. */
  put(subject: Subject, entry: Entry | null): void {
    const list = entry && parseDocument<YAMLSeq>(entry.yaml, READING).contents;
    const [node] = list?.items ?? [];
    if (isMap(node)) node.commentBefore ??= list?.commentBefore ?? null;
    if (subject.kind === 'page')
      return void (node ? this.pages().set(subject.id, node) : this.pages().delete(subject.id));
    const index = this.targetIds().indexOf(subject.id);
    const { items } = this.targets();
    if (index >= 0) items.splice(index, 1);
    if (entry) items.splice(entry.index, 0, node);
    if (isMap(items[0])) items[0].spaceBefore = false;
  }

  /** Sets each of `changes`, and removes a key whose value is null. A subject that is not there yet is added last. */
  change(subject: Subject, changes: Keys): void {
    const known = this.nodeOf(subject);
    const node = known ?? new YAMLMap();
    for (const [key, value] of Object.entries(changes)) {
      const comment = (node.get(key, true) as Scalar | undefined)?.comment ?? null;
      if (value === null) node.delete(key);
      else node.set(key, Object.assign(nodeOf(value), { comment }));
    }
    // Text of several lines cannot stand between braces.
    visit(node, { Scalar: (_, { value }) => void (node.flow &&= !String(value).includes('\n')) });
    if (known) return;
    if (subject.kind === 'page') this.pages().set(subject.id, node);
    else this.targets().add(node);
  }

  private data(): Keys {
    return dataOf(this.toString()) as Keys;
  }

  private allTargets(): Keys[] {
    const { targets } = this.data();
    return Array.isArray(targets) ? (targets as Keys[]) : [];
  }

  private nodeOf({ kind, id }: Subject): YAMLMap | undefined {
    const node: unknown =
      kind === 'page'
        ? this.document.getIn(['pages', id])
        : this.targets().items[this.targetIds().indexOf(id)];
    return isMap(node) ? node : undefined;
  }

  private targets(): YAMLSeq {
    const written = this.document.get('targets');
    const list = isSeq(written) ? written : new YAMLSeq();
    const [first] = list.items;
    // The library gives a comment above the first target to the list, where it would stay when the target moves.
    if (isMap(first) && list.commentBefore) {
      first.commentBefore = list.commentBefore;
      list.commentBefore = null;
    }
    if (list.items.length === 0) list.flow = false;
    this.document.set('targets', list);
    return list;
  }

  private pages(): YAMLMap {
    const written = this.document.get('pages');
    const map = isMap(written) ? written : new YAMLMap();
    if (map.items.length === 0) map.flow = false;
    this.document.set('pages', map);
    return map;
  }
}
