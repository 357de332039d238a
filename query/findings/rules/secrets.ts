import type { TextRule } from '../rule.ts'

// A token must start a word. In JSON it may follow an escape such as `\n`, which ends in a letter, so that counts too.
const STARTS_WORD = String.raw`(?<=^|[^\w-]|\\[nrt])`

const TOKENS = [
  '(?:AKIA|ASIA)[A-Z0-9]{16}',
  'gh[pousr]_[A-Za-z0-9]{36}',
  'github_pat_\\w{40}',
  'glpat-[\\w-]{20}',
  'xox[abprs]-\\d{6,14}-[\\w-]{10}',
  'sk-(?:ant|proj)-[\\w-]{24}',
  '[sr]k_live_[A-Za-z0-9]{20}',
  'AIza[\\w-]{35}',
  'eyJ[\\w-]{10,}\\.eyJ[\\w-]{10,}\\.[\\w-]{20}',
  'AccountKey=[A-Za-z0-9+/]{40}',
].join('|')
const IN_URL = String.raw`://[^\s/:@"]{1,60}:([^\s/@"]{6,60})@`
const NAMED = String.raw`(?:password|passwd|passwort|pwd|secret|secret_access_key|api[_-]?key|access[_-]?token)\\?["']?\s?(?:[:=]| is )\s?\\?["']?([^\s"'\\,;&]{8,64})`

const isToken = new RegExp(`${STARTS_WORD}(?:${TOKENS})`)
const [inUrl, named] = [new RegExp(IN_URL), new RegExp(NAMED, 'i')]

/**
 * Tells a real secret from a placeholder or code. A real one mixes letters and digits, and has no brackets, masking or
 * property path.
 */
function looksReal(value: string | undefined): boolean {
  return (
    value !== undefined &&
    /\d/.test(value) &&
    /[a-z]/i.test(value) &&
    !/[<>{}()[\]]|^[$%]|xxx|\*\*\*|^[a-z_]+(\.[a-z_]\w*)+$/i.test(value)
  )
}

export const credential: TextRule = {
  name: 'credential',
  title: 'A credential',
  severity: 'high',
  pattern: `${TOKENS}|${IN_URL}|(?i:${NAMED})`,
  confirm: (snippet) =>
    isToken.test(snippet) || looksReal(inUrl.exec(snippet)?.[1]) || looksReal(named.exec(snippet)?.[1]),
}

export const privateKey: TextRule = {
  name: 'private_key',
  title: 'A private key',
  severity: 'critical',
  pattern: '-----BEGIN (?:[A-Z]+ )?PRIVATE KEY(?: BLOCK)?-----|PuTTY-User-Key-File-\\d:',
}
