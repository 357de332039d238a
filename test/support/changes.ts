import { expect } from 'vitest'

export const BY_KEY = { type: 'api_actor', api_key_id: 'apikey_1' }
export const bySession = ({ session }) => ({ type: 'session_actor', session_id: session.id })

/** A finished session with one turn, whose prompt is `prompt`. */
export function finishedSession(agents, prompt, more = {}) {
  const session = agents.session(more)
  session.prompt(prompt)
  session.reply('Done.')
  session.idle()
  return session
}

/** The text of each of a memory's versions or else why it is absent, oldest first. */
export async function textsOf(service, { memory_id }) {
  const changes = await service.all(`/api/v1/changes?resource_id=${memory_id}`)
  return changes.flatMap(({ content: { text } }) => (text ? (text.text ?? text.status) : [])).reverse()
}

export async function expectVerifiedAndRebuilt(service) {
  await service.get('/api/v1/rebuild', { method: 'POST' })
  await expect.poll(() => service.get('/api/v1/rebuild')).toMatchObject({ done: true })
  expect(await service.get('/api/v1/integrity')).toMatchObject({ ok: true, faults: [], warnings: [] })
}
