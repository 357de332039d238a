import { z } from 'zod'
import { rfc3339 } from '../../core/clock.ts'
import type { TelemetryRecord } from '../../core/model/record.ts'
import { changeRecord } from '../../core/sources/managed-agents/record.ts'
import { asTime } from '../../core/sources/values.ts'
import { RESOURCES_HINT } from '../../core/store/connector-hints.ts'
import { Refusal } from '../refusal.ts'

/** What one of Managed Agents' webhooks means to us. With neither field, it is of no use. */
export interface Notice {
  /** Where the connector should look next. */
  hint?: string
  record?: TelemetryRecord
}

/** By the first part of a webhook's type: our name for the resource, and the field that has its id. */
const RESOURCES = new Map<string, [kind: string, idField: string]>([
  ['session', ['session', 'session_id']],
  ['vault', ['vault', 'vault_id']],
  ['vault_credential', ['credential', 'vault_credential_id']],
  ['memory_store', ['memory_store', 'memory_store_id']],
  ['agent', ['agent', 'agent_id']],
  ['environment', ['environment', 'environment_id']],
  ['deployment', ['deployment', 'deployment_id']],
])

/** An id becomes metadata and part of a request's path, so nothing else may pass for one. */
const identifier = z.string().regex(/^[\w-]{1,128}$/)
const bodySchema = z.object({
  id: identifier,
  created_at: z.string().nullish(),
  data: z.looseObject({ type: z.string() }),
})

export function readNotice(body: Buffer, workspaceId: string | undefined, now: number): Notice {
  const { id, created_at, data } = parsed(body)
  const [prefix = '', action] = data.type.split('.')
  const resource = RESOURCES.get(prefix)
  if (!resource || (workspaceId && data.workspace_id !== workspaceId)) return {}
  const [kind, idField] = resource
  const resource_id = identifier.safeParse(data[idField] ?? data.id).data
  if (!resource_id) throw new Refusal('malformed', 'The webhook names no resource.')

  // The connector does not read deployments.
  const hint = kind === 'session' ? resource_id : kind === 'deployment' ? undefined : RESOURCES_HINT
  if (action !== 'deleted' && action !== 'refresh_failed') return { hint }
  const record = changeRecord({
    ...{ kind, resource_id, action },
    // A resource is deleted once, so that change has the id that polling gives it. A refresh can fail again and again.
    occasion: action === 'deleted' ? undefined : id,
    time: asTime(created_at) ? created_at : rfc3339(now),
    session: kind === 'session' ? resource_id : null,
    fields: { parent_id: kind === 'credential' ? identifier.safeParse(data.vault_id).data : null },
  })
  return { hint, record }
}

function parsed(body: Buffer): z.infer<typeof bodySchema> {
  try {
    return bodySchema.parse(JSON.parse(body.toString()))
  } catch {
    throw new Refusal('malformed', 'The body must be a JSON object with "id" and "data.type".')
  }
}
