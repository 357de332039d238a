import type { TextRule } from '../rule.ts'
import { rangesOf } from '../rule.ts'

const CARD_SHAPES = [
  // Digits in groups are no fraction, so only this shape can be the tail of one that is written with a comma.
  // After a bracket, the comma separates the cells of a row.
  String.raw`(?<!(?<![\w,[])\d{1,9},)\d{13,19}`,
  String.raw`\d{4}(?<four>[ ._/-]| - )\d{4}\k<four>\d{4}\k<four>\d{4}(?:\k<four>\d{3})?`,
  String.raw`\d{4}(?<six>[ ._/-]| - )\d{6}\k<six>\d{4,5}`,
]
/** Not part of a longer number or of an id, and not the tail of a fraction. */
const CARD = new RegExp(
  String.raw`(?<![a-z\d_]|[\w)][+-]|\d\.|(?<![a-z])\.)(?:${CARD_SHAPES.join('|')})(?![a-z\d_]|[.-]\d|-[a-z\d]{4})`,
  'gi',
)
/** Visa, Mastercard, American Express, Discover, JCB, UnionPay and Diners, each with its lengths. */
const ISSUERS =
  /^(4\d{12}(\d{3}){0,2}|(5[1-5]|2[3-6])\d{14}|(222|22[3-9]|27[01])\d{13}|3[47]\d{13}|(6011|65\d\d|64[4-9]\d|35[2-8]\d)\d{12}(\d{3})?|62\d{14,17}|3[068]\d{12})$/

function passesLuhn(digits: string): boolean {
  const sum = [...digits].reverse().reduce((total, digit, index) => {
    const value = Number(digit) * (1 + (index % 2))
    return total + (value > 9 ? value - 9 : value)
  }, 0)
  return sum % 10 === 0
}

function isCard(written: string): boolean {
  const digits = written.replace(/\D/g, '')
  return ISSUERS.test(digits) && passesLuhn(digits)
}

export const cardNumber: TextRule = {
  name: 'card_number',
  title: 'A payment card number',
  severity: 'high',
  pattern: String.raw`[2-6]\d{3}(?:(?:[ ._/-]| - )?\d){9,40}`,
  // Three digits after sixteen may be the rest of the number, or its security code.
  locate: (text) =>
    rangesOf(text, CARD, ([found]) => isCard(found) || (/\D\d{3}$/.test(found) && isCard(found.slice(0, -3)))),
}

const COUNTRIES = `AD24 AE23 AL28 AT20 AZ28 BA20 BE16 BG22 BH22 BR29 BY28 CH21 CR22 CY28 CZ24 DE22 DK18 DO28 EE20 EG29 ES24 FI18 FO18
  FR27 GB22 GE22 GI23 GL18 GR27 GT28 HR21 HU28 IE22 IL23 IQ23 IS26 IT27 JO30 KW30 KZ20 LB28 LC32 LI21 LT20 LU20 LV21 MC27 MD24 ME22
  MK19 MR27 MT31 MU30 NL18 NO15 PK24 PL28 PS29 PT25 QA29 RO24 RS22 SA24 SC31 SE24 SI19 SK24 SM27 TN24 TR26 UA29 VA22 VG24 XK20`
const LENGTHS = COUNTRIES.split(/\s+/).map((entry) => [entry.slice(0, 2), Number(entry.slice(2))] as const)
const IBAN_SHAPES = LENGTHS.map(([country, length]) => String.raw`${country}[ -]?\d\d(?:[ .-]?[a-z\d]){${length - 4}}`)
const IBAN = new RegExp(String.raw`(?<![a-z\d_+/]|\w-)(?:${IBAN_SHAPES.join('|')})(?![\w+/-])`, 'gi')

function isIban(written: string): boolean {
  const iban = written.replace(/[ .-]/g, '')
  // A hash or a phrase can pass the checksum by chance. A real number is in one case, and is mostly digits.
  const isPlausible =
    [iban.toUpperCase(), iban.toLowerCase()].includes(iban) && iban.replace(/\D/g, '').length >= iban.length - 8
  const digits = [...`${iban.slice(4)}${iban.slice(0, 4)}`].map((character) => Number.parseInt(character, 36))
  return isPlausible && BigInt(digits.join('')) % 97n === 1n
}

export const iban: TextRule = {
  name: 'iban',
  title: 'A bank account number',
  severity: 'medium',
  pattern: String.raw`\b[A-Za-z]{2}[ -]?\d\d(?:[ .-]?[A-Za-z]){0,5}(?:[ .-]?\d){3}(?:[ .-]?[A-Za-z\d]){6,30}`,
  locate: (text) => rangesOf(text, IBAN, ([found]) => isIban(found)),
}
