// The agent waits for this script, so it only writes the event to disk. A process of its own does the sending.
import { randomUUID } from 'node:crypto'
import { join } from 'node:path'
import { openStateFolder, readConfig } from './config.ts'
import { stamp } from './envelope.ts'
import { markSender, runningSender } from './sender-mark.ts'
import { Spool } from './spool.ts'

async function main(): Promise<void> {
  const now = Date.now() - process.uptime() * 1000
  const chunks: Buffer[] = []
  for await (const chunk of process.stdin) chunks.push(chunk)
  const event = JSON.parse(Buffer.concat(chunks).toString())
  if (typeof event?.hook_event_name !== 'string') return
  const stateFolder = openStateFolder(readConfig(__dirname))
  try {
    new Spool(stateFolder).add(stamp(event, randomUUID(), now))
  } finally {
    // If the disk is full, sending is what makes room.
    if (!runningSender(stateFolder, Date.now())) await startSender(stateFolder)
  }
}

async function startSender(stateFolder: string): Promise<void> {
  const { spawn } = await import('node:child_process')
  const options = { cwd: stateFolder, detached: true, stdio: 'ignore', windowsHide: true } as const
  const sender = spawn(process.execPath, [join(__dirname, 'send.cjs')], options).on('error', () => {})
  sender.unref()
  if (sender.pid) markSender(stateFolder, sender.pid)
}

// Output could reach the model, and an exit code could stop a tool call, so every failure is silent.
main().catch(() => {})
