/** All that reviewers can read of an installation. Reading adds `access` events, so those are left out of the feed. */
export async function everythingShown(service, users = []) {
  const reply = async (path) => {
    const response = await service.request(`/api/v1/${path}`)
    return response.ok ? response.json() : response.status
  }
  const sessions = await reply('sessions?limit=1000')
  const ids = (sessions.data ?? []).map(({ session_id }) => session_id)
  const paths = [
    'sessions?limit=1000&surface=sheet',
    'sessions?limit=1000&document=budget',
    'findings?limit=1000',
    'holds',
    'events?limit=1000&content=true&type=prompt,tool_call,model_call,finding,redaction,attribution_changed',
    ...users.map((user) => `sessions?limit=1000&user=${user}`),
    ...ids.flatMap((id) => [`sessions/${id}`, `sessions/${id}/history`]),
  ]
  const shown = { sessions }
  for (const path of paths) {
    const body = await reply(path)
    shown[path] = body.data ?? body
  }
  return shown
}

/** Runs a rebuild to its end, and returns how many rows it corrected. */
export async function rebuild(service) {
  let status = await service.get('/api/v1/rebuild', { method: 'POST' })
  while (!status.done) {
    await new Promise((resolve) => setTimeout(resolve, 100))
    status = await service.get('/api/v1/rebuild')
  }
  return status.changed
}
