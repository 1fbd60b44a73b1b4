import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { ROOT } from './project.js';
import { screensForEsbuild } from './screens.js';

/** @param {string} folder */
function packageIn(folder) {
  return JSON.parse(readFileSync(join(ROOT, folder, 'package.json'), 'utf8'));
}

/**
 * How the command and its threads are bundled. Packages in `dependencies` stay in node_modules. Any other that the
 * code imports is copied in, which leaves out the parts that we do not use.
 * @param {Record<string, string>} entryPoints
 * @returns {import('esbuild').BuildOptions}
 */
export function bundleOptions(entryPoints) {
  return {
    absWorkingDir: ROOT,
    entryPoints: {
      'web-thread': 'lib/threads/web/thread.ts',
      'worker-thread': 'lib/threads/worker/thread.ts',
      'backup-thread': 'lib/threads/worker/backup-thread.ts',
      'replica-thread': 'lib/threads/web/standby/replica-thread.ts',
      'job-thread': 'lib/threads/job/thread.ts',
      'config-thread': 'lib/data/config/thread.ts',
      ...entryPoints,
    },
    outdir: 'dist',
    bundle: true,
    splitting: true,
    format: 'esm',
    platform: 'node',
    target: 'node20',
    external: Object.keys(packageIn('.').dependencies),
    plugins: [screensForEsbuild],
    // For Node, yaml offers CommonJS, which cannot be bundled into a module.
    alias: { yaml: './node_modules/yaml/browser/index.js' },
    // Bundled CommonJS packages call `require` for Node's own modules.
    banner: {
      js: "import { createRequire as requireFrom } from 'node:module'; const require = requireFrom(import.meta.url);",
    },
    // Minify, because V8 keeps the source of each file in each thread. Names are kept for stack traces.
    minifyWhitespace: true,
    minifySyntax: true,
    legalComments: 'none',
    lineLimit: 200,
    metafile: true,
    logLevel: 'warning',
  };
}

/** The packages that lib/base/host/packages.ts loads on demand. */
const LAZY_PACKAGES = [
  '@xmldom/xmldom',
  'abitype',
  'apache-md5',
  'badge-maker',
  'bullmq',
  'cronstrue/i18n',
  'css-select',
  'jsonpath-rfc9535',
  'liquidjs',
  'markdown-it',
  'parse5',
  'parse5-htmlparser2-tree-adapter',
  'prom-client',
  'tldts',
];

/** @type {import('esbuild').BuildOptions} */
export const PACKAGE_OPTIONS = {
  absWorkingDir: ROOT,
  // Resolved with `require`, so that each bundle exports the same as the package does when we run from source.
  entryPoints: Object.fromEntries(
    LAZY_PACKAGES.map((name) => [name.replace('/', '-'), createRequire(import.meta.url).resolve(name)]),
  ),
  external: Object.keys(packageIn('.').dependencies),
  minify: true,
  keepNames: true,
  outdir: 'dist',
  outExtension: { '.js': '.cjs' },
  bundle: true,
  platform: 'node',
  target: 'node20',
  metafile: true,
  logLevel: 'warning',
};

const PACKAGE_FOLDER = /^.*node_modules\/(?:@[^/]+\/)?[^/]+/;
/** Next.js has its own copies of other packages. */
const INSIDE_NEXT = /^node_modules\/next\/dist\/compiled\/(?:@[^/]+\/)?[^/]+/;

/**
 * The licences of the packages that were copied in.
 * @param {string[]} files
 */
export function licencesOf(files) {
  const folders = files
    .flatMap((file) => [PACKAGE_FOLDER, INSIDE_NEXT].flatMap((folder) => folder.exec(file) ?? []))
    .filter((folder) => existsSync(join(ROOT, folder, 'package.json')));
  const licences = [...new Set(folders)].sort().map((folder) => {
    const { name = folder.replace(/.*\//, ''), version = 'in Next.js', license } = packageIn(folder);
    const texts = readdirSync(join(ROOT, folder))
      .filter((file) => /^(licen[cs]e|notice)/i.test(file))
      .map((file) => readFileSync(join(ROOT, folder, file), 'utf8').trim());
    return [`${name} ${version}${license ? `, licensed under ${license}` : ''}`, ...texts].join('\n\n');
  });
  return `${licences.join('\n\n---\n\n')}\n`;
}
