import { defineConfig } from 'vitest/config'

/** These take a minute or more each, so `npm run test:long` runs them and `npm test` does not. */
const LONG = [
  'test/e2e/{backup,cluster,console-pages,conservation,erasure-after-crash,killed-restore,managed-agents,model}.test.ts',
  'test/query/{cases,change-erasure,change-retention,erasure,late-erasure,long-session,sequencer}.test.ts',
  'test/dashboards/grafana.test.ts',
  'test/query/sinks/{contract,real-receivers}.test.ts',
  'test/query/evidence/{every-table,tampering}.test.ts',
]

export default defineConfig(({ mode }) => ({
  test: {
    include: mode === 'long' ? LONG : ['test/**/*.test.ts'],
    exclude: mode === 'long' ? [] : LONG,
    globalSetup: 'test/support/global-setup.ts',
    // chdb allows one data directory at a time in a process. Files share processes, which saves loading everything again.
    pool: 'forks',
    isolate: false,
    // More than the two cores of a small machine, because much of a test is waiting.
    maxWorkers: 3,
    testTimeout: 240_000,
    hookTimeout: 240_000,
    expect: { poll: { timeout: 80_000, interval: 200 } },
  },
}))
