import { existsSync, readdirSync, readFileSync } from 'node:fs'
import { join } from 'node:path'
import { pipeline, Readable } from 'node:stream'
import { createGzip } from 'node:zlib'
import { Command } from 'commander'
import { claimDataDirectory, DirectoryInUseError } from '../../core/data-directory.ts'
import { writeFileDurably } from '../../core/durable-file.ts'
import { PlainError } from '../../core/errors.ts'
import { readSettings, type Settings } from '../../core/settings/environment.ts'
import type { Database } from '../../core/store/database.ts'
import { markRestore } from '../../core/store/restore-mark.ts'
import { decodeText } from '../../core/text/decode.ts'
import { linesOf } from '../../core/text/lines.ts'
import type { BackupLine } from '../../query/backup/tables.ts'
import { writeWholeFile } from '../output-file.ts'
import { Progress, readWithProgress } from '../progress.ts'
import { QueryClient } from '../query-client.ts'
import { write } from '../terminal.ts'

const KEPT_FILE = /^(trusted-keys|secrets\/[\w-]+)$/
const END = '{"end":true}\n'

async function withDatabase<Result>(
  settings: Settings,
  purpose: 'use' | 'restore',
  work: (database: Database) => Promise<Result>,
): Promise<Result> {
  const { release } = await claimDataDirectory(settings.dataDir)
  const store = await (await import('../../core/store/store.ts')).openStore(settings, purpose)
  return work(store.reads).finally(() => store.close().finally(release))
}

export function backupCommand(): Command {
  return new Command('backup')
    .description("write the database and this installation's secrets to one file; the service may be running")
    .argument('<file>', 'the file to write, such as audit.backup.gz; protect it as you do the data directory')
    .action(async (file: string) => {
      const settings = readSettings(process.env, 'command')
      if (!existsSync(join(settings.dataDir, 'node-id')))
        throw new PlainError(`There is no installation in ${settings.dataDir}; set AUDIT_DATA_DIR.`)
      const save = (chunks: AsyncIterable<string | Uint8Array>): Promise<void> =>
        writeWholeFile(
          file,
          pipeline(Readable.from(withFiles(chunks, settings)), createGzip({ level: 1 }), () => {}),
        )
      const { backupLines } = await import('../../query/backup/backup.ts')
      await withDatabase(settings, 'use', (database) => save(backupLines(database))).catch(async (error: unknown) => {
        if (!(error instanceof DirectoryInUseError)) throw error
        await save((await new QueryClient({}).request('backup')).body ?? new ReadableStream())
      })
      await write(`Wrote ${file}. It holds content and secrets.\n`)
    })
}

async function* withFiles(
  chunks: AsyncIterable<string | Uint8Array>,
  { dataDir }: Settings,
): AsyncGenerator<string | Uint8Array> {
  const progress = new Progress()
  let [bytes, tail] = [0, '']
  for await (const chunk of chunks) {
    bytes += chunk.length
    tail = (tail + Buffer.from(chunk.slice(-END.length)).toString()).slice(-END.length)
    progress.show(`Read ${Math.round(bytes / 1e6)} MB`)
    yield chunk
  }
  progress.clear()
  if (tail !== END) throw new PlainError("The backup was interrupted; the service's log has the cause.")
  const secrets = existsSync(join(dataDir, 'secrets'))
    ? readdirSync(join(dataDir, 'secrets')).map((name) => `secrets/${name}`)
    : []
  const names = ['trusted-keys', ...secrets].filter((name) => KEPT_FILE.test(name) && existsSync(join(dataDir, name)))
  yield `${JSON.stringify({ files: Object.fromEntries(names.map((name) => [name, readFileSync(join(dataDir, name), 'utf8')])) })}\n`
}

async function* readBackup(file: string, verb: string): AsyncGenerator<BackupLine> {
  for await (const lines of linesOf(decodeText(readWithProgress(file, verb)), 400e6)) {
    for (const line of lines.filter(Boolean)) {
      if (!/^\{"(format|table|files|end)":.*\}$/s.test(line))
        throw new PlainError('The file is not a complete backup of agent-audit.')
      yield JSON.parse(line)
    }
  }
}

export function restoreCommand(): Command {
  return new Command('restore')
    .description(
      'restore a backup into an empty installation; if AUDIT_CLICKHOUSE_URL is set, the data goes to that server',
    )
    .argument('<file>', 'a file written by "agent-audit backup"')
    .action(async (file: string) => {
      const settings = readSettings(process.env, 'command')
      const { checkBackup, restoreLines } = await import('../../query/backup/restore.ts')
      const files = await checkBackup(readBackup(file, 'Checked'))
      const events = await withDatabase(settings, 'restore', async (database) => {
        const restored = await restoreLines(database, readBackup(file, 'Restored'))
        for (const [name, text] of Object.entries(files))
          if (KEPT_FILE.test(name)) await writeFileDurably(join(settings.dataDir, name), text)
        await markRestore(database, false)
        return restored
      })
      await write(`Restored ${events} events. Start the service, and run "agent-audit verify".\n`)
    })
}
