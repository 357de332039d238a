// Answers that were wrong in their release. Each correction changes only what was wrong, so the rest is still compared.

const SHARED_TOKEN_TOOL = 'sent_with_the_shared_token'
const ADAS_SESSIONS = '/api/v1/sessions?to=2026-11-05T11:59:59.000Z&user=ada@example.com'

const hasSharedTokenCall = ({ tools }) => tools?.some(({ name }) => name === SHARED_TOKEN_TOOL)

/** The overview's rows that Ada's verified session is part of. */
function rowsWithAdasSession({ totals, apps, levels, sources, users, series }) {
  const named = (rows, wanted) => rows.find(({ name }) => name === wanted)
  const onItsDay = series.filter(({ time }) => time.startsWith('2026-11-05'))
  return [
    totals,
    named(apps, 'sheet'),
    named(levels, 'verified'),
    named(sources, 'office-agent'),
    named(users, 'ada@example.com'),
    named(onItsDay, 'sheet'),
  ]
}

/** 0.1.0 counted a tool call that was sent with the shared token in the totals of Ada's verified session. */
function withoutSharedTokenCall(saved) {
  const corrected = structuredClone(saved)
  const { body = {} } = corrected
  for (const holder of [body, ...(Array.isArray(body.data) ? body.data : [])].filter(hasSharedTokenCall)) {
    holder.tools = holder.tools.filter(({ name }) => name !== SHARED_TOKEN_TOOL)
    for (const row of holder.totals ? rowsWithAdasSession(holder) : [holder]) row.tool_calls--
  }
  return corrected
}

/** 0.1.0 left out of Ada's sessions one that she shares with another verified user. */
function withoutAddedSessions(actual, saved) {
  const ids = saved.body.data.map(({ session_id }) => session_id)
  const data = actual.body.data.filter(({ session_id }) => ids.includes(session_id))
  return { ...actual, body: { ...actual.body, data } }
}

/** Today's answer and the release's, as they are to be compared. */
export function comparable(version, path, actual, saved) {
  if (version !== '0.1.0') return [actual, saved]
  return [path === ADAS_SESSIONS ? withoutAddedSessions(actual, saved) : actual, withoutSharedTokenCall(saved)]
}
