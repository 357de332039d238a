import { readFileSync, rmSync, statSync } from 'node:fs'
import { join } from 'node:path'
import { writePrivateFile } from './private-file.ts'

// The mark only saves starting a process for each event. Two senders do no harm, because a resend counts once.

/** Longer than a sender can go between two marks. It covers a process id that was reused after a restart. */
const STALE_MS = 3 * 60 * 1000

const markPath = (stateFolder: string): string => join(stateFolder, 'sender.pid')

/** The process id of the running sender, if there is one. */
export function runningSender(stateFolder: string, now: number): number | undefined {
  try {
    const pid = Number(readFileSync(markPath(stateFolder), 'utf8'))
    const isFresh = Math.abs(now - statSync(markPath(stateFolder)).mtimeMs) < STALE_MS
    // Signal 0 only asks whether the process exists.
    return pid > 0 && isFresh && process.kill(pid, 0) ? pid : undefined
  } catch {
    return undefined
  }
}

export function markSender(stateFolder: string, pid: number): void {
  writePrivateFile(markPath(stateFolder), String(pid))
}

export function unmarkSender(stateFolder: string): void {
  rmSync(markPath(stateFolder), { force: true })
}
