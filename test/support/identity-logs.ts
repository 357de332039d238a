import { previewIdentityLog } from '../../query/identity/logs/import.ts'
import { readSightings } from '../../query/identity/logs/sightings.ts'

export const APP = 'c2995f31-11e7-4882-b7a7-ef9def0a0266'

async function* bytesOf(file) {
  yield Buffer.from(Array.isArray(file) ? file.map((row) => JSON.stringify(row)).join('\n') : file)
}

/** For each row of a file, or of a list written as JSON Lines, its sighting or why it was skipped. */
export async function readLog(file, options = {}) {
  const rows = []
  for await (const outcomes of readSightings(bytesOf(file), { appIds: [APP], ...options })) {
    rows.push(...outcomes.map(({ sighting, reason }) => reason ?? sighting))
  }
  return rows
}

export const dryRun = (file, options = {}) => previewIdentityLog(bytesOf(file), { appIds: [APP], ...options })
