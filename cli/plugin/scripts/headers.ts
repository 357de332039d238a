// Claude Code runs this as its `otelHeadersHelper`, and sends OTLP with the headers that it prints.
import { openStateFolder, readConfig } from './config.ts'
import { credentials, credentialsProblem } from './credentials.ts'

async function main(): Promise<void> {
  const config = readConfig(__dirname)
  const stateFolder = openStateFolder(config)
  process.stdout.write(`${JSON.stringify(await credentials(config, stateFolder, Date.now()))}\n`)
  const problem = credentialsProblem(stateFolder)
  if (problem) process.stderr.write(`${problem}\n`)
}

void main()
