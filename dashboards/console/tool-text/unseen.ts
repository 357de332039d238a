/** Joiners and soft hyphens are left alone, because emoji and ordinary prose are full of them. */
const UNSEEN = /(?![\n\t\u00ad\u200c]|\u200d)[\p{Cc}\p{Cf}\p{Cs}\u2028\u2029]/gu

/** Spells out the characters that would be invisible, or would reorder the text around them. */
export function withUnseenShown(text: string): string {
  return text.replace(UNSEEN, (character) =>
    character === '\r' ? '␍' : `\\u{${character.codePointAt(0)?.toString(16)}}`,
  )
}
