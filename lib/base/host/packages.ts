import { createRequire } from 'node:module';

/** Packages that few configs need. The build makes one file of each: see scripts/bundle.js. */
interface Packages {
  '@xmldom/xmldom': typeof import('@xmldom/xmldom');
  abitype: typeof import('abitype');
  /** The package's own types describe an ES module, but it is CommonJS. */
  'apache-md5': (password: string, salt: string) => string;
  'badge-maker': typeof import('badge-maker');
  bullmq: typeof import('bullmq');
  'cronstrue/i18n': { default: typeof import('cronstrue').default };
  'css-select': typeof import('css-select');
  'jsonpath-rfc9535': typeof import('jsonpath-rfc9535');
  liquidjs: typeof import('liquidjs');
  'markdown-it': typeof import('markdown-it').default;
  parse5: typeof import('parse5');
  'parse5-htmlparser2-tree-adapter': typeof import('parse5-htmlparser2-tree-adapter');
  'prom-client': typeof import('prom-client');
  tldts: typeof import('tldts');
}

const load = createRequire(import.meta.url);
const IS_BUILT = /\/dist\/[^/]+$/.test(import.meta.url);

/** The file to `require`. */
export function packagePath(name: keyof Packages): string {
  return load.resolve(IS_BUILT ? `./${name.replace('/', '-')}.cjs` : name);
}

/** Loads a package when it is first needed. An `import()` of a bundled CommonJS package would lack its named exports. */
export function loadPackage<Name extends keyof Packages>(name: Name): Packages[Name] {
  return load(packagePath(name)) as Packages[Name];
}
