import { existsSync, readdirSync, readFileSync } from 'node:fs'
import { dirname, join } from 'node:path'
import { expect, test } from 'vitest'

const PAGES = ['README.md', ...readdirSync('docs').flatMap((name) => (name.endsWith('.md') ? [`docs/${name}`] : []))]
const SOURCE_PATH = /`((?:\.ci|cli|collector|core|dashboards|deploy|docs|query|test)\/[^`\s]*)`/g

/** Without fenced blocks, in which a comment would pass for a heading. */
const proseOf = (page) => readFileSync(page, 'utf8').replace(/^ *```[\s\S]*?^ *```/gm, '')

/** As GitHub derives them from the headings. */
const anchorsOf = (page) =>
  [...proseOf(page).matchAll(/^#+ (.*)$/gm)].map(([, heading]) =>
    heading
      .toLowerCase()
      .replace(/[^\w -]/g, '')
      .replaceAll(' ', '-'),
  )

test.each(PAGES)('every source path in %s exists', (page) => {
  const paths = [...proseOf(page).matchAll(SOURCE_PATH)].map(([, path]) => path)
  // Of a pattern or a placeholder, only the folder before it is checked.
  expect(paths.filter((path) => !existsSync(path.replace(/[^/]*[*<].*/, '')))).toEqual([])
})

test.each(PAGES)('every relative link in %s leads to a file, and to a heading if it names one', (page) => {
  const links = [...proseOf(page).matchAll(/\]\((?!\w+:)([^)\s]+)\)/g)].map(([, link]) => link)
  const isBroken = (link) => {
    const [path, anchor] = link.split('#')
    const target = path ? join(dirname(page), path) : page
    return !existsSync(target) || (anchor !== undefined && !anchorsOf(target).includes(anchor))
  }
  expect(links.filter(isBroken)).toEqual([])
})
