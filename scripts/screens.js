// Generates the module `console-screens`, which lists each screen.ts under app/admin, so a new screen needs only a
// folder.
import { readdirSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { ROOT } from './project.js';

const NAME = 'console-screens';

function source() {
  const app = join(ROOT, 'app');
  const files = readdirSync(app, { recursive: true, encoding: 'utf8' }).filter(
    (file) => basename(file) === 'screen.ts',
  );
  const imports = files.map(
    (file, index) => `import { screen as screen${index} } from ${JSON.stringify(join(app, file))};`,
  );
  const entries = files.map(
    (file, index) => `${JSON.stringify(dirname(file).replaceAll('\\', '/'))}: screen${index}`,
  );
  return `${imports.join('\n')}\nexport const screensByFolder = { ${entries.join(', ')} };`;
}

/** @type {import('esbuild').Plugin} */
export const screensForEsbuild = {
  name: NAME,
  setup(build) {
    build.onResolve({ filter: new RegExp(`^${NAME}$`) }, () => ({ path: NAME, namespace: NAME }));
    build.onLoad({ filter: /./, namespace: NAME }, () => ({ contents: source(), resolveDir: ROOT }));
  },
};

/** @type {import('vitest/config').Plugin} */
export const screensForVitest = {
  name: NAME,
  resolveId: (id) => (id === NAME ? NAME : undefined),
  load: (id) => (id === NAME ? source() : undefined),
};
