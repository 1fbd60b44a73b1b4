import { createRequire } from 'node:module';

/** Packages that few configs need. The build makes one file of each: see scripts/bundle.js. */
interface Packages {
  abitype: typeof import('abitype');
  liquidjs: typeof import('liquidjs');
  tldts: typeof import('tldts');
}

const load = createRequire(import.meta.url);
const IS_BUILT = import.meta.url.endsWith('.js');

/** Loads a package when it is first needed, for code that cannot wait for an `import()`. */
export function loadPackage<Name extends keyof Packages>(name: Name): Packages[Name] {
  return load(IS_BUILT ? `./${name}.cjs` : name) as Packages[Name];
}
