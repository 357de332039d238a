import { spawn } from 'node:child_process'
import { once } from 'node:events'
import { setTimeout as sleep } from 'node:timers/promises'
import { fileURLToPath } from 'node:url'
import { freePort, scratchDirectory } from './scratch.ts'

const script = fileURLToPath(new URL('clickhouse-process.mjs', import.meta.url))

/** A ClickHouse server on loopback that keeps its data and ports across `kill` and `start`. Not started yet. */
export async function clickhouseServer(extraArguments = []) {
  const directory = scratchDirectory()
  const httpPort = await freePort()
  const tcpPort = await freePort()
  const origin = `http://127.0.0.1:${httpPort}`
  let child = null

  const server = {
    directory,
    httpPort,
    tcpPort,
    url: (database = 'audit') => `${origin}/${database}`,
    async start() {
      const flags = [`--path=${directory}`, `--http_port=${httpPort}`, `--tcp_port=${tcpPort}`, ...extraArguments]
      child = spawn(process.execPath, [script, ...flags], { stdio: ['pipe', 'ignore', 'inherit'] })
      for (let attempt = 0; attempt < 600 && child.exitCode === null; attempt++) {
        if ((await fetch(`${origin}/ping`).catch(() => null))?.ok) return server
        await sleep(50)
      }
      throw new Error('The ClickHouse server did not start.')
    },
    async kill() {
      if (!child || child.exitCode !== null || child.signalCode !== null) return
      child.kill('SIGKILL')
      await once(child, 'exit')
    },
    /** Runs a statement behind the product's back; a SELECT gives its rows. */
    async sql(statement, database = 'audit') {
      const reply = await fetch(`${origin}/?database=${database}&default_format=JSONEachRow&mutations_sync=1`, {
        method: 'POST',
        body: statement,
      })
      const text = await reply.text()
      if (!reply.ok) throw new Error(text)
      return text.split('\n').flatMap((line) => (line ? [JSON.parse(line)] : []))
    },
  }
  return server
}

export async function startClickhouse(extraArguments = []) {
  return (await clickhouseServer(extraArguments)).start()
}
