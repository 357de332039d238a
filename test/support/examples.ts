import { readFileSync } from 'node:fs'

/** The first fenced block in this language on a page of the docs. */
export function exampleIn(page, language) {
  return new RegExp(`^\`\`\`${language}\n(.*?)^\`\`\``, 'ms').exec(readFileSync(page, 'utf8'))[1]
}
