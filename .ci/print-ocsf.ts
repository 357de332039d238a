// Prints an event of every type as OCSF, one a line, for a schema checker to read.
import { lineOf } from '../query/feed/formats/formats.ts'
import { startProduct } from '../test/support/product.ts'
import { sampleEvents } from '../test/support/sample-events.ts'
import { removeDirectory } from '../test/support/scratch.ts'

const product = await startProduct()
try {
  const { bare, withContent } = await sampleEvents(product)
  for (const event of [...bare, ...withContent]) console.log(lineOf(event, 'ocsf'))
} finally {
  await product.kill()
  removeDirectory(product.env.AUDIT_DATA_DIR)
}
