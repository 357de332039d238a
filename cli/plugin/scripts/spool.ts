import { readdirSync, readFileSync, rmSync, statSync } from 'node:fs'
import { join } from 'node:path'
import { errorCode } from '../../../core/errors.ts'
import { type Envelope, lossNotice, outlineOf } from './envelope.ts'
import { PARTIAL, writePrivateFile } from './private-file.ts'

const MIB = 1024 * 1024
const ABANDONED_MS = 60 * 60 * 1000

export const SPOOL_LIMITS = {
  bytes: 256 * MIB,
  events: 20_000,
  /** The collector takes 20 MiB in a request. */
  eventBytes: 16 * MIB,
  /** The room beyond the limits above for notices of loss. */
  notices: 1000,
}

export interface Entry {
  name: string
  bytes: number
}

/**
 * One file for each event, so that hooks which run at the same time need no lock. A name is `time.label.bytes.json`, so
 * one listing gives both the order and the total size.
 */
export class Spool {
  readonly #folder: string
  readonly #limits: typeof SPOOL_LIMITS
  /** Files that this process cannot read, such as root's after a run under sudo. They stay for a later sender. */
  readonly #unreadable = new Set<string>()

  constructor(stateFolder: string, limits = SPOOL_LIMITS) {
    this.#folder = join(stateFolder, 'spool')
    this.#limits = limits
  }

  /** A full spool keeps what it has, so a flood of events cannot push out earlier ones. */
  add(envelope: Envelope): void {
    const line = JSON.stringify(envelope)
    const bytes = Buffer.byteLength(line)
    const entries = this.entries()
    const used = entries.reduce((sum, entry) => sum + entry.bytes, 0)
    const hasRoom = entries.length < this.#limits.events
    const isTooLarge = bytes > this.#limits.eventBytes
    if (hasRoom && !isTooLarge && used + bytes <= this.#limits.bytes) {
      this.#write(envelope.time, envelope.id, line)
      return
    }
    if (hasRoom && isTooLarge) this.#put(lossNotice(envelope, 'too_large'))
    else this.#noteOverflow(envelope, entries)
    const outline = outlineOf(envelope)
    if (hasRoom && outline) this.#put(outline)
  }

  /** Oldest first. */
  entries(): Entry[] {
    const names = readdirSync(this.#folder).filter((name) => name.endsWith('.json') && !this.#unreadable.has(name))
    return names.sort().map((name) => ({ name, bytes: Number(name.split('.')[2]) || 0 }))
  }

  /**
   * Undefined if the file is gone, damaged or unreadable, or if its event names no session. The collector would take
   * neither such an event nor a notice of its loss.
   */
  read({ name }: Entry): Envelope | undefined {
    try {
      const envelope: Envelope | null = JSON.parse(readFileSync(join(this.#folder, name), 'utf8'))
      const session = envelope?.event?.session_id
      return envelope && typeof session === 'string' && session !== '' ? envelope : undefined
    } catch (error) {
      if (!(error instanceof SyntaxError) && errorCode(error) !== 'ENOENT') this.#unreadable.add(name)
      return undefined
    }
  }

  remove({ name }: Entry): void {
    if (!this.#unreadable.has(name)) rmSync(join(this.#folder, name), { force: true })
  }

  /** Removes what hooks left when they were killed while writing. */
  removeAbandoned(now: number): void {
    for (const name of readdirSync(this.#folder).filter((each) => each.endsWith(PARTIAL))) {
      const written = statSync(join(this.#folder, name), { throwIfNoEntry: false })?.mtimeMs ?? now
      if (now - written > ABANDONED_MS) this.remove({ name, bytes: 0 })
    }
  }

  /** A session gets one notice, at the first event that it loses. */
  #noteOverflow(envelope: Envelope, entries: Entry[]): void {
    const notice = lossNotice(envelope, 'spool_full')
    const label = `full-${String(notice.event.session_id).replace(/\W/g, '').slice(0, 64)}`
    if (entries.length >= this.#limits.events + this.#limits.notices) return
    if (!entries.some(({ name }) => name.includes(`.${label}.`))) this.#put(notice, label)
  }

  /** Stores an event whatever the limits. */
  #put(envelope: Envelope, label = envelope.id): void {
    this.#write(envelope.time, label, JSON.stringify(envelope))
  }

  #write(time: string, label: string, line: string): void {
    writePrivateFile(join(this.#folder, `${Date.parse(time)}.${label}.${Buffer.byteLength(line)}.json`), line)
  }
}
