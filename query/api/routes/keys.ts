import { z } from 'zod'
import { rfc3339 } from '../../../core/clock.ts'
import { SCOPES } from '../../../core/settings/sign-in-config.ts'
import { Problem } from '../../problem.ts'
import { apiKeySchema, createKey, listKeys, newKeyId, readKey, revokeKey } from '../access/api-keys.ts'
import { personBehind } from '../access/own-sessions.ts'
import { type Api, type ApiParts, recordChange } from '../api.ts'
import { listSchema, wholeList } from '../paging.ts'
import { idParameter, timeParameter, typedText } from '../parameters.ts'

const config = { scope: 'admin' } as const

const keyBody = z.strictObject({
  name: typedText(100),
  scopes: z.array(z.enum(SCOPES)).min(1),
  expires_at: timeParameter.nullish(),
})

export function keyRoutes(app: Api, { store, record, clock }: ApiParts): void {
  app.get(
    '/api/v1/keys',
    { config, schema: { summary: 'List API keys, newest first', response: { 200: listSchema(apiKeySchema) } } },
    async () => wholeList(await listKeys(store.reads)),
  )

  app.post(
    '/api/v1/keys',
    {
      config,
      schema: {
        summary: 'Create an API key; its token is shown once',
        body: keyBody,
        response: { 201: apiKeySchema.extend({ token: z.string() }) },
      },
    },
    async (request, reply) => {
      const { caller, body } = request
      const scopes = [...new Set(body.scopes)]
      if (scopes.includes('content:read') && !caller.scopes.includes('content:read')) {
        throw new Problem(403, 'Only somebody who has content:read can give it to a key.')
      }
      const expiry = body.expires_at ?? null
      if (expiry !== null && expiry <= clock()) throw new Problem(400, 'expires_at is in the past.')
      const details = { id: newKeyId(), name: body.name, scopes, expires_at: expiry === null ? null : rfc3339(expiry) }
      const key = { ...details, created_at: rfc3339(clock()), created_by: caller.actor.name }
      const owner = await personBehind(store.writes, caller)
      await recordChange(record, request, { action: 'create_key', details })
      return reply
        .code(201)
        .send({ ...key, revoked_at: null, last_used_at: null, token: await createKey(store.writes, { ...key, owner }) })
    },
  )

  app.delete(
    '/api/v1/keys/:id',
    { config, schema: { summary: 'Revoke an API key', params: idParameter } },
    async (request, reply) => {
      const key = await readKey(store.reads, request.params.id)
      if (!key) throw new Problem(404, 'There is no key with this id.')
      if (!key.revoked_at) {
        await recordChange(record, request, { action: 'revoke_key', details: { id: key.id, name: key.name } })
        await revokeKey(store.writes, key, clock())
      }
      return reply.code(204).send()
    },
  )
}
