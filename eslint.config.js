import { join } from 'node:path';
import next from 'eslint-config-next/core-web-vitals';
import { defineConfig, globalIgnores } from 'eslint/config';
import typescript from 'typescript-eslint';

/**
 * From the top down: the layers of `lib`, and in each the order of its folders. A folder may import from the rows below
 * its own, and never sideways or upwards.
 */
const LAYERS = {
  cli: [['commands'], ['demo', 'import']],
  threads: [['web'], ['job'], ['drill'], ['main', 'worker']],
  routes: [['api', 'feeds', 'console', 'subscribing', 'mirrors'], ['http'], ['auth']],
  domain: [
    ['jobs', 'drafts', 'inheritance'],
    ['incidents', 'maintenance', 'reports', 'inbound', 'editing'],
    ['subscribers'],
    ['admin'],
    ['alerts', 'views', 'cluster', 'standby'],
    ['outbox'],
  ],
  data: [['store'], ['config']],
  io: [['channels', '../../checkers'], ['mail', 'litestream'], ['programs'], ['net']],
  base: [['fields'], ['i18n'], ['host'], ['core']],
};

const ROWS = Object.entries(LAYERS).flatMap(([layer, rows]) =>
  rows.map((row) => row.map((folder) => join('lib', layer, folder))),
);

const downwardsOnly = ROWS.flatMap((row, depth) =>
  row.map((folder) => ({
    target: folder,
    from: ['app', 'components', ...ROWS.slice(0, depth + 1).flat()].filter((other) => other !== folder),
    message: 'Imports run one way: see docs/architecture.md.',
  })),
);

const VIEW_TYPES = [
  './base/core',
  './base/i18n',
  './domain/views/types.ts',
  './domain/views/console-types.ts',
];
const webSide = [
  { target: 'components', from: ['app', 'checkers'] },
  { target: 'components', from: 'lib', except: VIEW_TYPES },
  // A screen.ts is bundled with the service. Next.js bundles the rest of `app`, and would make a second copy of `lib`.
  { target: 'app/**/*.tsx', from: 'checkers' },
  { target: 'app/**/*.tsx', from: 'lib', except: [...VIEW_TYPES, './domain/views/load.ts'] },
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
            'expectKeys',
            'connectionKeys',
            'heartbeatSection',
            'standbySection',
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
    ignores: ['lib/data/config/**'],
    rules: { '@typescript-eslint/no-base-to-string': 'error' },
  },
  {
    files: ['app/**/*.tsx'],
    rules: {
      '@typescript-eslint/no-restricted-imports': [
        'error',
        {
          patterns: [
            {
              group: ['**/screen'],
              allowTypeImports: true,
              message: 'Use loadScreen, and import only types from here.',
            },
          ],
        },
      ],
    },
  },
  {
    // These files have functions that return schemas.
    files: [
      'lib/data/config/sections/{cluster,notifier,page,pages,publish,server,smtp,storage,subscribers}.ts',
      'lib/data/store/schema/*.ts',
    ],
    rules: { '@typescript-eslint/explicit-function-return-type': 'off' },
  },
  {
    files: ['{app,checkers,components,lib}/**'],
    ignores: ['lib/data/store/**', 'lib/cli/import/source.ts'],
    rules: {
      'no-restricted-imports': ['error', { patterns: ['better-sqlite3', 'drizzle-orm', 'drizzle-orm/*'] }],
    },
  },
]);
