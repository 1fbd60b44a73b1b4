import next from 'eslint-config-next/core-web-vitals';
import { defineConfig, globalIgnores } from 'eslint/config';
import typescript from 'typescript-eslint';

/** From the top down. A folder may import from the layers below its own, and never sideways or upwards. */
const LAYERS = [
  ['lib/cli'],
  ['lib/server', 'lib/front', 'lib/demo', 'lib/import'],
  ['lib/api', 'lib/feeds', 'lib/console', 'lib/monitor', 'lib/publish'],
  ['lib/jobs'],
  ['lib/incidents', 'lib/maintenance', 'lib/reports'],
  ['lib/subscribers'],
  ['lib/server/http'],
  ['lib/admin'],
  ['lib/alerts', 'lib/views', 'lib/auth', 'lib/cluster'],
  ['lib/outbox'],
  ['lib/store'],
  ['lib/config'],
  ['lib/channels', 'checkers'],
  ['lib/mail'],
  ['lib/net'],
  ['lib/config/fields'],
  ['lib/i18n'],
  ['lib/host'],
  ['lib/core'],
];

/** A folder's files, without those of a folder inside it that is a layer of its own. @param {string} folder */
function filesOf(folder) {
  const inner = LAYERS.flat().find((other) => other.startsWith(`${folder}/`));
  return inner ? [`${folder}/*.ts`, `${folder}/!(${inner.slice(folder.length + 1)})/**`] : [`${folder}/**`];
}

const downwardsOnly = LAYERS.flatMap((layer, depth) =>
  layer.map((folder) => ({
    target: filesOf(folder),
    from: ['app', 'components', ...LAYERS.slice(0, depth + 1).flat()]
      .filter((other) => other !== folder)
      .flatMap(filesOf),
    message: 'Imports run one way: see docs/architecture.md.',
  })),
);

const VIEW_TYPES = ['./core', './i18n', './views/types.ts', './views/console-types.ts'];
const webSide = [
  { target: 'components', from: ['app', 'checkers'] },
  { target: 'components', from: 'lib', except: VIEW_TYPES },
  // A screen.ts is bundled with the service, and the rest of `app` by Next.js, which would make a second copy of `lib`.
  { target: 'app/**/*.tsx', from: 'checkers' },
  { target: 'app/**/*.tsx', from: 'lib', except: [...VIEW_TYPES, './views/load.ts'] },
];

export default defineConfig([
  globalIgnores(['dist', '.next', 'next-env.d.ts']),
  next,
  typescript.configs.strict,
  {
    files: ['**/*.{js,ts,tsx}'],
    rules: {
      'import/no-cycle': ['error', { ignoreExternal: true }],
      'import/no-restricted-paths': ['error', { zones: [...downwardsOnly, ...webSide] }],
      '@typescript-eslint/no-unused-vars': ['error', { ignoreRestSiblings: true }],
      // Pages come whole from the snapshot cache. Client-side navigation would ask for a payload each instead.
      '@next/next/no-html-link-for-pages': 'off',
      // The only image is the operator's logo, which is served as it is.
      '@next/next/no-img-element': 'off',
    },
  },
  {
    files: ['{app,bench,checkers,components,lib,scripts}/**/*.{ts,tsx}'],
    ignores: ['**/*.test.ts'],
    languageOptions: { parserOptions: { projectService: true } },
    rules: {
      '@typescript-eslint/no-floating-promises': 'error',
      '@typescript-eslint/no-misused-promises': 'error',
      '@typescript-eslint/explicit-function-return-type': [
        'error',
        // A schema's type is inferred from the schema. Written out, it would be the schema a second time.
        {
          allowExpressions: true,
          allowedNames: [
            'keys',
            'postgresKeys',
            'mysqlKeys',
            'redisKeys',
            'queryKeys',
            'connectionKeys',
            'heartbeatSection',
            'authSection',
            'oidc',
            'httpCheckKeys',
            'requestKeys',
            'stepKeys',
            'certKeys',
            'nodeKeys',
            'oauth2Keys',
          ],
        },
      ],
    },
  },
  {
    // A view's text may be a list of phrases, which must go through the translator.
    files: ['{components,lib}/**/*.{ts,tsx}'],
    ignores: ['lib/config/**'],
    rules: { '@typescript-eslint/no-base-to-string': 'error' },
  },
  {
    // These files have functions that return schemas.
    files: [
      'lib/config/sections/{cluster,notifier,page,pages,publish,server,storage}.ts',
      'lib/store/schema/*.ts',
    ],
    rules: { '@typescript-eslint/explicit-function-return-type': 'off' },
  },
  {
    files: ['{app,checkers,components,lib}/**'],
    ignores: ['lib/store/**', 'lib/import/source.ts'],
    rules: {
      'no-restricted-imports': ['error', { patterns: ['better-sqlite3', 'drizzle-orm', 'drizzle-orm/*'] }],
    },
  },
]);
