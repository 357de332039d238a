import { defineConfig } from 'vitest/config'

export default defineConfig({
  test: {
    include: ['test/**/*.test.ts'],
    globalSetup: 'test/support/global-setup.ts',
    // chdb allows one data directory in a process, so each file gets a process of its own.
    pool: 'forks',
    // More than the two cores of a small machine, because much of a test is waiting.
    maxWorkers: 3,
    testTimeout: 120_000,
    hookTimeout: 120_000,
    expect: { poll: { timeout: 40_000, interval: 50 } },
  },
})
