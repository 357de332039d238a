import { INGEST_TOKEN } from './service-client.ts'

/** A hook's input as the spool sends it. */
export function stamped(event, time, product = 'claude-code') {
  return { id: `${event.session_id}-${time}`, time: new Date(time).toISOString(), product, event }
}

/** Posts values as JSON Lines, or a string as it is. */
export function postHooks({ collectorUrl }, body, token = INGEST_TOKEN) {
  return fetch(`${collectorUrl}/v1/hooks`, {
    method: 'POST',
    headers: { authorization: `Bearer ${token}`, 'content-type': 'application/json' },
    body: typeof body === 'string' ? body : body.map((line) => JSON.stringify(line)).join('\n'),
  })
}
