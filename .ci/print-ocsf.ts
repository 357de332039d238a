// Prints an event of every type as OCSF, one a line, for a schema checker to read.
import { writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { startAgentsService } from '../cli/demo/agents/service.ts'
import { Workspace } from '../cli/demo/agents/workspace.ts'
import { HOUR } from '../core/clock.ts'
import { lineOf } from '../query/feed/formats/formats.ts'
import { connectorFor, untilCaughtUp } from '../test/support/connector.ts'
import { startProduct } from '../test/support/product.ts'
import { addManagedSamples, sampleEvents } from '../test/support/sample-events.ts'
import { removeDirectory, scratchDirectory } from '../test/support/scratch.ts'
import { deliver, WEBHOOK_SECRET, webhookBody } from '../test/support/webhooks.ts'

const workspace = new Workspace(Date.now() - HOUR)
addManagedSamples(workspace)
const api = await startAgentsService(workspace)
const directory = scratchDirectory()
const config = join(directory, 'config.yaml')
writeFileSync(config, JSON.stringify({ connectors: [connectorFor(api, { webhook_secret: WEBHOOK_SECRET })] }))
const product = await startProduct({ AUDIT_CONFIG: config })
try {
  await deliver(product, webhookBody('vault_credential.refresh_failed', { id: 'vcrd_1', vault_id: 'vlt_1' }))
  await untilCaughtUp(product)
  const { bare, withContent } = await sampleEvents(product)
  for (const event of [...bare, ...withContent]) console.log(lineOf(event, 'ocsf'))
} finally {
  await product.kill()
  api.close()
  removeDirectory(directory)
  removeDirectory(product.env.AUDIT_DATA_DIR)
}
