import { chmod, mkdir, readdir, rename, rm } from 'node:fs/promises'
import { dirname, join } from 'node:path'
import { build } from 'esbuild'

// Built aside and moved in file by file, so that a build never breaks a process that is starting from dist/.
const staging = join('dist', `.staging-${process.pid}`)
const node = { bundle: true, platform: 'node', target: 'node20', packages: 'external', logLevel: 'warning' }
const entryPoints = ['cli/main.ts', 'cli/thread/collector-worker.ts']

await Promise.all([
  build({ ...node, entryPoints, outdir: staging, entryNames: '[name]', format: 'esm', splitting: true }),
  build({ ...node, entryPoints: ['cli/launch.cjs'], outfile: join(staging, 'agent-audit.cjs'), bundle: false }),
  // The plugin's scripts run on developers' machines, each as one file with no packages.
  build({
    ...node,
    entryPoints: ['hook', 'send', 'headers'].map((name) => `cli/plugin/scripts/${name}.ts`),
    outdir: join(staging, 'plugin'),
    outExtension: { '.js': '.cjs' },
    format: 'cjs',
    target: 'node18',
    supported: { 'dynamic-import': false },
  }),
  build({
    entryPoints: {
      console: 'dashboards/console/main.tsx',
      index: 'dashboards/console/index.html',
      icon: 'dashboards/console/icon.svg',
    },
    outdir: join(staging, 'console'),
    loader: { '.html': 'copy', '.svg': 'copy' },
    bundle: true,
    minify: true,
    format: 'esm',
    logLevel: 'warning',
  }),
])
await chmod(join(staging, 'agent-audit.cjs'), 0o755)

const built = await readdir(staging, { recursive: true })
for (const file of built) {
  if (!file.includes('.')) continue
  await mkdir(dirname(join('dist', file)), { recursive: true })
  await rename(join(staging, file), join('dist', file))
}
for (const file of await readdir('dist')) {
  if (file.includes('.js') && !built.includes(file)) await rm(join('dist', file))
}
await rm(staging, { recursive: true })
