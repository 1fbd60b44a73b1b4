import { defineConfig } from 'vitest/config';

const isInterop = process.env.TEST_SUITE === 'interop';

export default defineConfig({
  resolve: { alias: { '@': import.meta.dirname } },
  test: {
    ...(isInterop
      ? {
          dir: 'test',
          include: [
            'interop/*.test.ts',
            'integration/alerts/proof.test.ts',
            'integration/customers/month.test.ts',
            'integration/pages/leaks.test.ts',
            'unit/publish/mirror.test.ts',
          ],
        }
      : { dir: 'test', exclude: ['interop/**'] }),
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
