import ipaddr from 'ipaddr.js'
import type { Journal } from '../core/journal/journal.ts'
import type { Stamp } from '../core/model/stamp.ts'
import { Refusal } from './refusal.ts'

/** Once the journal is half full, no sender may hold more of it than this share of the room that is left. */
const SHARE_OF_ROOM = 1 / 8
const MAX_SENDERS = 100_000

/**
 * Keeps one machine from filling the journal for everybody. The fuller the journal, the less a sender may have in it, so
 * those who send most are refused first, and the rest only when it is nearly full.
 */
export class JournalShares {
  readonly #journal: Pick<Journal, 'backlog' | 'maxBytes'>
  readonly #sent = new Map<string, number>()
  #total = 0

  constructor(journal: Pick<Journal, 'backlog' | 'maxBytes'>) {
    this.#journal = journal
  }

  admit(stamp: Stamp): void {
    const { backlog, maxBytes } = this.#journal
    const used = backlog.bytes()
    if (used < maxBytes / 2) return
    const inJournal = (this.#sent.get(senderOf(stamp)) ?? 0) * Math.min(1, used / this.#total)
    if (inJournal > (maxBytes - used) * SHARE_OF_ROOM)
      throw new Refusal(
        'rate_limited',
        'The journal is filling up, and this sender has sent more than others; try again.',
      )
  }

  count(stamp: Stamp, bytes: number): void {
    const sender = senderOf(stamp)
    this.#sent.set(sender, (this.#sent.get(sender) ?? 0) + bytes)
    this.#total += bytes
    const { backlog, maxBytes } = this.#journal
    if (this.#total > backlog.bytes() + maxBytes / 16 || this.#sent.size > MAX_SENDERS) this.#forgetDrained()
  }

  /** The drain does not say whose rows it took, so every sender's count shrinks alike, and the smallest are dropped. */
  #forgetDrained(): void {
    const kept = Math.min(1, this.#journal.backlog.bytes() / this.#total)
    this.#total *= kept
    const least = (2 * this.#total) / MAX_SENDERS
    for (const [sender, bytes] of this.#sent) {
      if (bytes * kept > least) this.#sent.set(sender, bytes * kept)
      else this.#sent.delete(sender)
    }
  }
}

/** A user's own token counts apart from their office's address. One machine can use any address of its IPv6 network. */
function senderOf({ token, address }: Stamp): string {
  if (token) return `user ${token.user.id}`
  return address?.includes(':') ? ipaddr.IPv6.parse(address).parts.slice(0, 4).join(':') : (address ?? '')
}
