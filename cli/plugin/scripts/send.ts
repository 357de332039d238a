// Empties the spool in the background. If it gives up, the next hook starts it again.
import { setTimeout as sleep } from 'node:timers/promises'
import { openStateFolder, readConfig } from './config.ts'
import { deliverOldest } from './deliver.ts'
import { postEvents } from './post.ts'
import { markSender, runningSender, unmarkSender } from './sender-mark.ts'
import { Spool } from './spool.ts'

const POLL_MS = 200
const LINGER_MS = 30_000
const LONGEST_PAUSE_MS = 30_000
const GIVE_UP_MS = 60 * 60 * 1000

async function main(): Promise<void> {
  const config = readConfig(__dirname)
  const stateFolder = openStateFolder(config)
  const spool = new Spool(stateFolder)
  spool.removeAbandoned(Date.now())

  let progressAt = Date.now()
  let pause = POLL_MS
  while (Date.now() - progressAt < GIVE_UP_MS) {
    if ((runningSender(stateFolder, Date.now()) ?? process.pid) !== process.pid) return
    if (spool.entries().length === 0) {
      if (Date.now() - progressAt < LINGER_MS) await sleep(POLL_MS)
      else {
        // A hook that saw the mark started no sender, so look once more after removing it.
        unmarkSender(stateFolder)
        if (spool.entries().length === 0) return
      }
      continue
    }
    try {
      markSender(stateFolder, process.pid)
    } catch {
      // The mark cannot be written on a full disk, which is no reason to stop sending.
    }
    if (await deliverOldest(spool, (body) => postEvents(config, stateFolder, body))) {
      progressAt = Date.now()
      pause = POLL_MS
    } else {
      // The pause varies, so that a whole company does not return at the same moment.
      pause = Math.min(pause * 2, LONGEST_PAUSE_MS)
      await sleep(pause * (0.5 + Math.random() / 2))
    }
  }
}

main().catch(() => {})
