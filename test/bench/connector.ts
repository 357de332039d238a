import { setTimeout as sleep } from 'node:timers/promises'
import { startAgentsService } from '../../cli/demo/agents/service.ts'
import { Workspace } from '../../cli/demo/agents/workspace.ts'
import { DAY, SECOND } from '../../core/clock.ts'
import { connectorFor, connectorStatus, untilCaughtUp } from '../support/connector.ts'
import { startProduct } from '../support/product.ts'
import { configFile } from '../support/service.ts'
import { report, whole } from './report.ts'

const DEFAULTS = { every_seconds: 60, requests_per_minute: 300 }

async function untilFound(product, word) {
  while ((await product.get(`/api/v1/sessions?q=${word}`)).data.length === 0) await sleep(200)
}

/** Idle sessions behind the stand-in service. The backfill runs unthrottled, and the rounds after it with the defaults. */
export async function connector({ isQuick }) {
  const sessions = isQuick ? 1000 : 10_000
  const workspace = new Workspace(Date.now() - 30 * DAY)
  const [agent, environment] = [workspace.agent('Analyst'), workspace.environment('Lab', [])]
  for (let count = 0; count < sessions; count++) {
    const one = workspace.session(agent, environment)
    one.prompt('Work')
    one.reply('Done')
    one.idle()
  }
  const api = await startAgentsService(workspace)
  const requests = []
  api.intercept = ({ url }) => void requests.push({ url, at: performance.now() })
  const product = await startProduct({
    AUDIT_CONFIG: configFile({ connectors: [connectorFor(api, { every_seconds: 60 })] }),
  })
  try {
    while ((await connectorStatus(product)).state !== 'running') await sleep(SECOND)
    const backfill = `${whole(requests.length)} requests, ${whole((requests.at(-1).at - requests[0].at) / SECOND)} s`
    report(`Backfill of ${whole(sessions)} sessions, unthrottled`, backfill)

    await product.stop()
    product.env.AUDIT_CONFIG = configFile({ connectors: [connectorFor(api, DEFAULTS)] })
    await product.start()
    await untilCaughtUp(product, { seconds: 300 })
    // The worst case: the oldest session wakes just after a round, and is on the last page of the next.
    const { caught_up_at } = await connectorStatus(product)
    requests.length = 0
    workspace.micros = Date.now() * 1000
    workspace.sessions[0].prompt('awakening')
    await untilFound(product, 'awakening')
    const lag = (Date.now() - Date.parse(caught_up_at)) / SECOND
    await untilCaughtUp(product, { seconds: 300 })
    const listings = requests.flatMap(({ url }, index) =>
      /^\/v1\/sessions\?/.test(url) && !url.includes('page=') ? index : [],
    )
    const round = requests.slice(listings[0], listings[1])
    const pages = round.filter(({ url }) => url.startsWith('/v1/sessions?')).length
    report(
      'A round',
      `${round.length} requests, ${pages} of them list pages`,
      'fewer than a tenth of the sessions',
      round.length < sessions / 10,
    )
    report('The longest lag, from the round before', `${whole(lag)} s`)
    const everySession = pages + sessions
    const minutes = everySession / DEFAULTS.requests_per_minute
    report(
      'Reading every session instead (computed)',
      `${whole(everySession)} requests, ${whole(minutes)} min at the same throttle`,
    )
  } finally {
    await product.kill()
    api.close()
  }
}
