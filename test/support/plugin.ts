import { spawn } from 'node:child_process'
import { once } from 'node:events'
import { readFileSync } from 'node:fs'
import { createServer } from 'node:http'
import { join } from 'node:path'
import { text } from 'node:stream/consumers'
import { pluginFiles } from '../../cli/plugin/files.ts'
import { writeFolder } from '../../cli/plugin/folder.ts'
import { runningSender } from '../../cli/plugin/scripts/sender-mark.ts'
import { scratchDirectory } from './scratch.ts'

/** Stands in for the collector. `answer` gives `[status, body]` for a request, or nothing to leave it hanging. */
export async function startHookReceiver() {
  const server = createServer(async (request, response) => {
    const received = { path: request.url, headers: request.headers, body: await text(request) }
    receiver.requests.push(received)
    const [status, body] = receiver.answer(received) ?? []
    if (status) response.writeHead(status).end(body)
  })
  await once(server.listen(0, '127.0.0.1'), 'listening')
  const receiver = {
    url: `http://127.0.0.1:${server.address().port}`,
    requests: [],
    answer: () => [200],
    close: () => server.close().closeAllConnections(),
  }
  return receiver
}

export const linesOf = (body) => body.trimEnd().split('\n').map(JSON.parse)

/** A developer's machine, with a home folder of its own and the spooling plugin. */
export function developerMachine(collectorUrl, choices = {}) {
  const [folder, home] = [scratchDirectory(), scratchDirectory()]
  writeFolder(
    folder,
    pluginFiles({ collectorUrl, spool: true, node: process.execPath, installedAt: folder, ...choices }),
  )
  const stateFolder = join(home, '.agent-audit', encodeURIComponent(collectorUrl))
  const { command } = JSON.parse(readFileSync(join(folder, 'hooks/hooks.json'), 'utf8')).hooks.PreToolUse[0].hooks[0]

  async function run(line, input = '') {
    const env = { PATH: process.env.PATH, HOME: home, CLAUDE_PLUGIN_ROOT: folder, AGENT_AUDIT_TOKEN: 'shared' }
    const child = spawn('sh', ['-c', line], { env })
    child.stdin.on('error', () => {}).end(input)
    const [stdout, stderr, [code]] = await Promise.all([text(child.stdout), text(child.stderr), once(child, 'close')])
    return { code, stdout, stderr }
  }

  return {
    home,
    stateFolder,
    /** Runs the hook as the agent does. */
    hook: (event) => run(command, JSON.stringify(event)),
    /** Runs a script without the shell's guard around it. */
    script: (name, input) => run(`"${process.execPath}" "${folder}/scripts/${name}.cjs"`, input),
    stopSender() {
      const pid = runningSender(stateFolder, Date.now())
      if (pid) process.kill(pid, 'SIGKILL')
    },
  }
}
