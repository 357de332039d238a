import { defineConfig } from 'vitest/config'

export default defineConfig({
  test: {
    include: ['test/**/*.test.ts'],
    globalSetup: 'test/support/global-setup.ts',
    // chdb allows one data directory at a time in a process. Files share processes, which saves loading everything again.
    pool: 'forks',
    isolate: false,
    // More than the two cores of a small machine, because much of a test is waiting.
    maxWorkers: 3,
    testTimeout: 120_000,
    hookTimeout: 120_000,
    expect: { poll: { timeout: 40_000, interval: 200 } },
  },
})
