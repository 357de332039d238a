import type { TextRule } from '../rule.ts'
import { rangesOf } from '../rule.ts'

/** Formats that say by themselves what they are. */
const TOKENS = [
  '(?:AKIA|ASIA)[A-Z0-9]{16}\\b',
  'gh[pousr]_[A-Za-z0-9]{36}',
  'github_pat_\\w{40,}',
  'glpat-[\\w-]{20,}',
  'xox[abprs]-\\d{6,14}-[\\w-]{10,}',
  'sk-(?:(?:ant|proj)-[\\w-]{24,}|[A-Za-z0-9]{32,})',
  '[sr]k_live_[A-Za-z0-9]{20,}',
  'AIza[\\w-]{35}',
  'eyJ[\\w-]{10,}\\.eyJ[\\w-]{10,}\\.[\\w-]{20,}',
  // An Entra client secret.
  '[\\w~.-]{3}[78]Q~[\\w~.-]{31,34}',
].join('|')
/** Azure's keys in a connection string, the signature of a SAS address, and a bearer token. */
const LABELLED = String.raw`(?:AccountKey=|SharedAccessKey=|[?&;]sig=|[Bb]earer )([\w+/=~.%-]{30,})`
const IN_URL = String.raw`://[^\s/:@"]{1,60}:([^\s/"]{6,60})@`
const PASSWORD = 'password|passwd|passwort|kennwort|passphrase|pwd|mot de passe|contraseña|パスワード|пароль'
const NAME = `${PASSWORD}|secret|secret[_-]?(?:access[_-]?)?key|api[_ -]?key|access[_ -]?token`
const VALUE = String.raw`([^\s"',;]{8,80})`
const ASSIGNED = `(?:${NAME})["']? ?(?:[:=]| is) ?["']?${VALUE}`
/** The cell after one that holds only the word, in JSON, CSV or a Markdown table. A tab is a space by now. */
const IN_NEXT_CELL = `(?:^|["|,; ])(?:${PASSWORD}):?"?(?: ?[,;|] ?| )"?${VALUE}`

const PLACEHOLDER =
  /example|sample|dummy|placeholder|redacted|changeme|your|x{4}|\*{3}|\.{3}|0{8}|^(?:my|test)?[_-]?(?:password|secret|token|key)[_-]?\d*$/i
const CODE = /[<>{}[\]`\\]|^[$%@#(!&*/.-]|[(:=]$|\)\W*$|\w\([\w.]*$|^[a-z_]\w*(?:(?:\??\.|::|->)[a-z_]\w*)+|:\/\//i
/**
 * Words joined as in a path, a name or a sentence, perhaps with a version at the end. A run of capitals is taken whole,
 * because trying every way to split it would take exponential time.
 */
const WORDS =
  /^(?:[a-z]{2,}|[A-Z][a-z]+|[A-Z]{2,}(?![A-Z](?![a-z])))(?:[/_.+-]*(?:[A-Z][a-z]{2,}|[A-Z]{2,}(?![A-Z](?![a-z]))|(?<=[/_.+-])[a-z]+|(?<=[/_.+-])v?\d{1,2}))*[.!?:]?$/

/** Tells a real password from a placeholder, from code, from the path of a secret and from ordinary words. */
function looksReal(value: string): boolean {
  if (PLACEHOLDER.test(value) || CODE.test(value) || WORDS.test(value)) return false
  const kinds = [/\p{Ll}/u, /\p{Lu}/u, /\d/, /[^\p{L}\d_./-]/u].filter((kind) => kind.test(value)).length
  return /[a-z]/i.test(value) && (/\d/.test(value) || kinds >= 3 || changesOfCase(value) >= value.length / 3)
}

function changesOfCase(value: string): number {
  return value.match(/[a-z](?=[A-Z])|[A-Z](?=[a-z])/g)?.length ?? 0
}

/** Documentation shows keys that spell something, and a heading in capitals can start like an AWS key. */
function looksRandom(token: string): boolean {
  const isHeading = /^(?:AKIA|ASIA)[A-Z]+\d{0,4}$/.test(token) && !/[^AEIOUY\d]{5}/.test(token)
  return !/example|sample|dummy|placeholder|your|x{6}/i.test(token) && !isHeading
}

/** Without a sign that assigns it, only what mixes letters and digits is taken for a password. */
const looksTyped = (value: string): boolean => looksReal(value) && /\d/.test(value) && !/[():=/]/.test(value)
const looksIssued = (value: string): boolean => looksRandom(value) && /\d/.test(value) && !WORDS.test(value)

const KINDS: [pattern: RegExp, isSecret: (value: string) => boolean][] = [
  [new RegExp(`(?<![\\w-])(${TOKENS})`, 'dg'), looksRandom],
  [new RegExp(LABELLED, 'dg'), looksIssued],
  [new RegExp(IN_URL, 'dg'), looksReal],
  [new RegExp(ASSIGNED, 'dgi'), looksReal],
  [new RegExp(IN_NEXT_CELL, 'dgi'), looksTyped],
]

export const credential: TextRule = {
  name: 'credential',
  title: 'A credential',
  severity: 'high',
  pattern: `${TOKENS}|${LABELLED}|${IN_URL}|(?i:${ASSIGNED}|${IN_NEXT_CELL})`,
  locate: (text) =>
    KINDS.flatMap(([pattern, isSecret]) => rangesOf(text, pattern, ([, value = '']) => isSecret(value))),
}

const PRIVATE_KEY = String.raw`-----BEGIN (?:[A-Z\d]+ )?PRIVATE KEY(?: BLOCK)?-----|PuTTY-User-Key-File-\d:`
/** Programs and manuals quote the header, and follow it with a quotation mark, dots or a placeholder instead of a key. */
const WITH_KEY = new RegExp(String.raw`(?:${PRIVATE_KEY})(?= ?(?:$|[A-Za-z\d+/]))(?:[^"-]|-(?!----END))*`, 'g')

export const privateKey: TextRule = {
  name: 'private_key',
  title: 'A private key',
  severity: 'critical',
  pattern: PRIVATE_KEY,
  locate: (text) => rangesOf(text, WITH_KEY, () => true),
}
