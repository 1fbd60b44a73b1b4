// The parser's tokens take several times the memory of the nodes that are made from them: 10 KB for each target. So the
// finished items of a long list at the top level are taken from the parser and composed early, a batch at a time.
import { isMap, isSeq, type Composer, type CST, type Document, type ParsedNode, type YAMLError } from 'yaml';

type ListToken = CST.BlockSequence | CST.FlowCollection;

/** The parser may still change the last two items. */
const UNFINISHED = 2;
const BLANK = new Set(['space', 'newline', 'comment']);

function isList(token: CST.Token | undefined): token is ListToken {
  return token?.type === 'block-seq' || (token?.type === 'flow-collection' && token.start.source === '[');
}

/** Until the parser has seen the `]`, it takes each item for the key of a pair. */
function asValue(item: CST.CollectionItem): CST.CollectionItem {
  const { start, key, sep, value } = item;
  const isPair =
    !sep?.every(({ type }) => BLANK.has(type)) || start.some(({ type }) => type === 'explicit-key-ind');
  return value || isPair ? item : { start, ...(key && { value: key }) };
}

/** The first item stays with the parser and leads each batch, since it is the only one without a comma before it. */
function takeBatch(list: ListToken, size: number): ListToken {
  if (list.type === 'block-seq')
    return { ...list, items: [...list.items.slice(0, 1), ...list.items.splice(1, size)] };
  const items = [...list.items.slice(0, 1), ...list.items.splice(1, size)].map(asValue);
  return { ...list, items, end: [{ ...list.start, type: 'flow-seq-end', source: ']' }] };
}

export class LongLists {
  readonly errors: YAMLError[] = [];
  /** The items that were taken, by the offset of their list. */
  private readonly taken = new Map<number, ParsedNode[]>();

  constructor(
    private readonly newComposer: () => Composer,
    private readonly batchSize: number,
  ) {}

  /** How many items a collection that is being parsed has had so far. */
  lengthOf({ offset, items }: { offset: number; items: unknown[] }): number {
    return items.length + (this.taken.get(offset)?.length ?? 0);
  }

  /** `stack` is the parser's: the document, its mapping, and the value that is being read. */
  composeFinished(stack: readonly CST.Token[]): void {
    const list = stack[2];
    if (!isList(list) || list.items.length <= this.batchSize + UNFINISHED || isList(stack[1])) return;
    const value = takeBatch(list, this.batchSize);
    const nodes = this.taken.get(list.offset) ?? [];
    this.taken.set(list.offset, nodes);
    for (const batch of this.newComposer().compose([
      { type: 'document', offset: list.offset, start: [], value },
    ])) {
      this.errors.push(...batch.errors, ...batch.warnings);
      if (isSeq(batch.contents)) nodes.push(...batch.contents.items.slice(1));
    }
  }

  /** Puts what was taken back in its place. */
  restore({ contents }: Document.Parsed): void {
    for (const { value } of isMap(contents) ? contents.items : []) {
      const nodes = value && this.taken.get(value.range[0]);
      if (nodes && isSeq(value)) value.items = value.items.slice(0, 1).concat(nodes, value.items.slice(1));
    }
  }
}
