import type { TextRule } from '../rule.ts'

/**
 * Matches the pattern only where it is not part of a longer number, an id or a decimal fraction. An escape such as `\n`
 * may precede it, because content can be JSON.
 */
const alone = (pattern: string): RegExp =>
  new RegExp(String.raw`(?<=^|[^\w.-]|\\[nrt])(?:${pattern})(?![\w-]|\.\d)`, 'g')

const CARD = alone(String.raw`\d{13,19}|\d{4}([ -])\d{4}\1\d{4}\1\d{4}|\d{4}([ -])\d{6}\2\d{4,5}`)
/** Visa, Mastercard, American Express, Discover, JCB, UnionPay and Diners, each with its lengths. */
const ISSUERS =
  /^(4\d{15}|4\d{12}|(5[1-5]|2[3-6])\d{14}|(222|22[3-9]|27[01])\d{13}|3[47]\d{13}|(6011|65\d\d|64[4-9]\d|35[2-8]\d)\d{12}|62\d{14,17}|3[068]\d{12})$/

function passesLuhn(digits: string): boolean {
  const sum = [...digits].reverse().reduce((total, digit, index) => {
    const value = Number(digit) * (1 + (index % 2))
    return total + (value > 9 ? value - 9 : value)
  }, 0)
  return sum % 10 === 0
}

export const cardNumber: TextRule = {
  name: 'card_number',
  title: 'A payment card number',
  severity: 'high',
  pattern: String.raw`[2-6]\d{3}(?:[ -]?\d){9,40}`,
  confirm: (snippet) =>
    [...snippet.matchAll(CARD)]
      .map(([found]) => found.replace(/\D/g, ''))
      .some((digits) => ISSUERS.test(digits) && passesLuhn(digits)),
}

const COUNTRIES = `AD24 AE23 AL28 AT20 AZ28 BA20 BE16 BG22 BH22 BR29 BY28 CH21 CR22 CY28 CZ24 DE22 DK18 DO28 EE20 EG29 ES24 FI18 FO18
  FR27 GB22 GE22 GI23 GL18 GR27 GT28 HR21 HU28 IE22 IL23 IQ23 IS26 IT27 JO30 KW30 KZ20 LB28 LC32 LI21 LT20 LU20 LV21 MC27 MD24 ME22
  MK19 MR27 MT31 MU30 NL18 NO15 PK24 PL28 PS29 PT25 QA29 RO24 RS22 SA24 SC31 SE24 SI19 SK24 SM27 TN24 TR26 UA29 VA22 VG24 XK20`
const IBAN_LENGTHS = new Map(COUNTRIES.split(/\s+/).map((entry) => [entry.slice(0, 2), Number(entry.slice(2))]))
const IBAN = alone(
  [...IBAN_LENGTHS].map(([country, length]) => String.raw`${country}\d\d(?: ?[A-Z\d]){${length - 4}}`).join('|'),
)

function passesMod97(iban: string): boolean {
  const digits = [...`${iban.slice(4)}${iban.slice(0, 4)}`].map((character) => Number.parseInt(character, 36))
  return BigInt(digits.join('')) % 97n === 1n
}

export const iban: TextRule = {
  name: 'iban',
  title: 'A bank account number',
  severity: 'medium',
  pattern: String.raw`[A-Z]{2}\d\d(?: ?[A-Z\d]){11,32}`,
  confirm: (snippet) => [...snippet.matchAll(IBAN)].some(([found]) => passesMod97(found.replaceAll(' ', ''))),
}
