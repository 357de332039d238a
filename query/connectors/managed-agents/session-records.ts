import { rfc3339 } from '../../../core/clock.ts'
import type { TelemetryRecord } from '../../../core/model/record.ts'
import {
  changeRecord,
  managedRecord,
  POSSIBLE_GAP,
  REAPPEARED,
  USER_NAMED,
} from '../../../core/sources/managed-agents/record.ts'
import { asSnapshot, at, listAt, modelOf, nameAt, numberAt, textAt, type Upstream } from './upstream.ts'

// The records about a session itself, as opposed to those of its events.

/** A session can override its agent, and an environment has no versions, so both are kept as they were first seen. */
export function creationRecord(session: Upstream, environment: Upstream | undefined, users: string[]): TelemetryRecord {
  const { agent } = session
  const networking = at(environment, 'config', 'networking')
  const flag = (name: string): boolean | null =>
    at(networking, 'type') === 'limited' ? at(networking, name) === true : null
  return changeRecord({
    ...about(String(session.id), 'created'),
    time: textAt(session, 'created_at'),
    fields: {
      users: users.length > 0 ? users : null,
      ...{ agent_id: nameAt(agent, 'id'), agent_name: nameAt(agent, 'name') },
      ...{ agent_version: numberAt(agent, 'version'), model: modelOf(agent) },
      ...{ environment_id: nameAt(session, 'environment_id'), environment_name: nameAt(environment, 'name') },
      networking: nameAt(networking, 'type') ?? nameAt(environment, 'config', 'type'),
      allowed_hosts: at(networking, 'type') === 'limited' ? listAt(networking, 'allowed_hosts').length : null,
      allow_mcp_servers: flag('allow_mcp_servers'),
      allow_package_managers: flag('allow_package_managers'),
    },
    texts: { text: asSnapshot({ ...session, environment }) },
  })
}

/** For a session that named nobody when it was first seen. */
export function userRecord(session: Upstream, users: string[]): TelemetryRecord {
  const fields = { id: `${session.id}/${USER_NAMED}`, users }
  return managedRecord({ name: USER_NAMED, time: textAt(session, 'updated_at'), session: String(session.id), fields })
}

export function archivalRecord(session: Upstream): TelemetryRecord {
  return changeRecord({ ...about(String(session.id), 'archived'), time: textAt(session, 'archived_at') })
}

/**
 * An idle session can wake at any time, so only one that had ended and was then read is known to be whole. `count` is 1
 * unless the session has seemed deleted before.
 */
export function deletionRecords(id: string, count: number, wasFinished: boolean, now: number): TelemetryRecord[] {
  const time = rfc3339(now)
  // The first deletion has the id that its webhook gives it, so that the two count once.
  const occasion = count > 1 ? String(count) : undefined
  const gap = managedRecord({ name: POSSIBLE_GAP, time, session: id, fields: { id: `${id}/${POSSIBLE_GAP}/${count}` } })
  return [changeRecord({ ...about(id, 'deleted'), occasion, time }), ...(wasFinished ? [] : [gap])]
}

/** Corrects the trail when a session is listed again after `count` recorded deletions. */
export function reappearanceRecord(id: string, count: number, now: number): TelemetryRecord {
  const fields = { id: `${id}/${REAPPEARED}/${count}` }
  return managedRecord({ name: REAPPEARED, time: rfc3339(now), session: id, fields })
}

function about(id: string, action: string): { kind: string; resource_id: string; action: string; session: string } {
  return { kind: 'session', resource_id: id, action, session: id }
}
