import { readFile } from 'node:fs/promises'
import { createRequire } from 'node:module'
import type { Api } from '../api.ts'

const PAGES = [
  '/',
  '/sessions',
  '/sessions/:id',
  '/users/:id',
  '/cases',
  '/cases/:id',
  '/document',
  '/changes',
  '/changes/:id',
  '/findings',
  '/supervision',
  '/supervision/report',
  '/governance',
  '/admin',
  '/admin/:tab',
]
const FILES = { 'console.js': 'text/javascript', 'console.css': 'text/css', 'icon.svg': 'image/svg+xml' }

/** The console is a static app. It holds no data, and gets all that it shows from the API. */
export function consoleRoutes(app: Api): void {
  function serve(url: string, name: string, type: string): void {
    let file: Buffer | undefined
    app.get(url, { config: { scope: 'public' }, schema: { hide: true } }, async (_request, reply) => {
      file ??= await readFile(createRequire(import.meta.url).resolve(`#dist/console/${name}`))
      return reply.type(`${type}; charset=utf-8`).send(file)
    })
  }
  for (const page of PAGES) serve(page, 'index.html', 'text/html')
  for (const [name, type] of Object.entries(FILES)) serve(`/assets/${name}`, name, type)
}
