import { defineConfig } from 'vitest/config';
import { screensForVitest } from './scripts/screens.js';

const isInterop = process.env.TEST_SUITE === 'interop';

/** These run with the interop tests, so that `npm test` stays under eight minutes on two cores. */
const SLOW = [
  'browser/{finding,incident,languages,pages,subscribing}.test.ts',
  'integration/command/{storage-faults,watching}.test.ts',
  'integration/customers/month.test.ts',
  'integration/faults/*.test.ts',
  'integration/pages/leaks.test.ts',
];

/** These run in both suites, with more cases among the interop tests. */
const LONGER_IN_INTEROP = ['integration/alerts/proof.test.ts', 'unit/publish/mirror.test.ts'];

function filesOf(suite: string | undefined): { include: string[] } | { exclude: string[] } {
  if (suite === 'takeovers') return { include: ['takeovers/*.test.ts'] };
  if (suite === 'interop') return { include: ['interop/*.test.ts', ...SLOW, ...LONGER_IN_INTEROP] };
  return { exclude: ['interop/**', 'takeovers/**', ...(suite === 'quick' ? SLOW : [])] };
}

export default defineConfig({
  plugins: [screensForVitest],
  resolve: { alias: { '@': import.meta.dirname } },
  test: {
    dir: 'test',
    ...filesOf(process.env.TEST_SUITE),
    // Generous, so that a slow machine is only slow. No test asserts how long something takes.
    testTimeout: 90_000,
    hookTimeout: 90_000,
    expect: { poll: { timeout: 30_000, interval: 50 } },
    // Tests often wait for a server or a timer, so two cores can carry a third worker.
    maxWorkers: isInterop ? 2 : 3,
    // Loading the code anew would cost each file over a second. The setup file cleans up after each.
    // The interop helpers make certificates as they load, which that cleanup would take from the next file.
    isolate: isInterop,
    setupFiles: 'test/support/reset.ts',
  },
});
