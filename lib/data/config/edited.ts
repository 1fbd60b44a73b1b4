// Reads the editable file as a part of the config. Its offsets continue after those of the config's text, so that one list
// holds the problems of both files.
import { accessSync } from 'node:fs';
import { codeOf } from '@/lib/base/core/errors';
import { DEFAULT_PAGE } from '@/lib/base/core/pages';
import { isMapping } from '@/lib/base/fields/section';
import { judgeBlanks } from './blanks';
import type { Config } from './config';
import { describeIssue } from './issues';
import { ConfigLimitError, problemWithKey, type Problem } from './problems';
import { editedSchema, type Edited } from './sections/edited';
import { readSource } from './source';
import { BARE_VARIABLE } from './variables';
import { parseYaml } from './yaml-syntax';
import { toTree, type Tree } from './yaml-tree';

const NO_VARIABLES =
  'cannot have a variable, since only the main config can. If this is text, double its "$".';

type Sections = Pick<Config, 'server' | 'page' | 'pages'>;

/** A file that does not exist yet counts as empty. One that cannot be read is an error. */
export function readEdited(path: string): string {
  try {
    accessSync(path);
  } catch (error) {
    if (codeOf(error) === 'ENOENT') return '';
  }
  return readSource(path);
}

/** The paths of the values that the main config would take for variables. */
function* variablesIn(value: unknown, path: PropertyKey[]): Generator<PropertyKey[]> {
  if (typeof value === 'string') {
    if (/(?<!\$)\$\{/.test(value) || (BARE_VARIABLE.test(value) && !value.startsWith('$$'))) yield path;
  } else if (typeof value === 'object' && value !== null)
    for (const [key, item] of Object.entries(value))
      yield* variablesIn(item, [...path, Array.isArray(value) ? Number(key) : key]);
}

/** Text is escaped as in the main config, so that a target can move between the two files. */
function unescaped(text: string): string {
  return BARE_VARIABLE.test(text) ? text.slice(1) : text.replaceAll('$${', () => '${');
}

function parse(
  text: string,
  problems: Problem[],
  warnings: Problem[],
): [Tree, Edited | undefined] | undefined {
  const contents = parseYaml(text, problems)?.contents;
  if (!contents || problems.length > 0) return undefined;
  const tree = toTree(contents, unescaped, problems);
  if (!isMapping(tree.value))
    throw new ConfigLimitError(0, 'The file must be a mapping, with keys such as "targets:".');
  for (const path of variablesIn(toTree(contents, (written) => written, []).value, []))
    problems.push(problemWithKey(tree.locate(path).value, path, NO_VARIABLES));
  const { data, error } = editedSchema().safeParse(tree.value);
  const blanks = judgeBlanks(tree.value, tree, new Map());
  problems.push(...blanks.errors, ...(error?.issues ?? []).flatMap((issue) => describeIssue(issue, tree)));
  warnings.push(...blanks.warnings);
  return [tree, data];
}

export class EditedPart {
  /** Their offsets and paths are the file's own. */
  readonly problems: Problem[] = [];
  readonly warnings: Problem[] = [];
  readonly targets: Edited['targets'] = [];
  /** The targets before they were checked. */
  readonly writtenTargets: unknown[] = [];
  private readonly looks: Edited['pages'] = {};
  private readonly tree: Tree | undefined;

  /** `start` says how many characters and how many targets the main config has. */
  constructor(
    readonly path: string,
    readonly text: string,
    private readonly start: { offset: number; index: number },
  ) {
    try {
      const [tree, data] = parse(text, this.problems, this.warnings) ?? [];
      const written = isMapping(tree?.value) ? tree.value.targets : undefined;
      this.tree = tree;
      this.writtenTargets = Array.isArray(written) ? written : [];
      this.targets = data?.targets ?? [];
      this.looks = data?.pages ?? {};
    } catch (error) {
      if (!(error instanceof ConfigLimitError)) throw error;
      this.problems.push({ offset: error.offset, message: error.message });
    }
  }

  /** The config's tree, in which our targets follow its own. */
  appendedTo(main: Tree): Tree {
    const { tree, start } = this;
    return {
      value: main.value,
      locate(path) {
        const [section, index, ...rest] = path;
        if (!tree || section !== 'targets' || typeof index !== 'number' || index < start.index)
          return main.locate(path);
        const { key, value, origin, found } = tree.locate([section, index - start.index, ...rest]);
        return { key: key + start.offset, value: value + start.offset, origin: origin + start.offset, found };
      },
    };
  }

  /** Moves those of `found` that are about our targets into `own`, and returns the others. */
  claim(found: readonly Problem[], own: Problem[]): Problem[] {
    const { start } = this;
    for (const { offset, key } of found) {
      const [section = '', index, ...rest] = key?.path ?? [];
      if (key && offset >= start.offset)
        own.push(
          problemWithKey(offset - start.offset, [section, Number(index) - start.index, ...rest], key.rule),
        );
    }
    return found.filter(({ offset }) => offset < start.offset);
  }

  /** A key in our file replaces the config's. */
  withLooks({ server, page, pages }: Sections): Sections {
    const ids = [DEFAULT_PAGE, ...pages.map(({ id }) => id)];
    for (const id of Object.keys(this.looks).filter((each) => !ids.includes(each))) {
      const offset = this.tree?.locate(['pages', id]).key ?? 0;
      this.warnings.push(problemWithKey(offset, ['pages', id], 'the config has no page with this id.'));
    }
    const { brand_name = server.brand_name, ...look } = this.looks[DEFAULT_PAGE] ?? {};
    return {
      server: { ...server, brand_name },
      page: Object.assign({}, page, look),
      pages: pages.map((each) => Object.assign({}, each, this.looks[each.id])),
    };
  }
}
