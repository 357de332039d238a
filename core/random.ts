import { randomBytes } from 'node:crypto'

const DIGITS = 32
const DRAWN_BYTES = 4096

let drawn = ''
let used = 0

/** 128 random bits, in hex. They are drawn in bulk, because every record needs a salt and each draw is a costly call. */
export function randomHex(): string {
  if (used === drawn.length) [drawn, used] = [randomBytes(DRAWN_BYTES).toString('hex'), 0]
  used += DIGITS
  return drawn.slice(used - DIGITS, used)
}
