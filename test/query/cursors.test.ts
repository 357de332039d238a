import fc from 'fast-check'
import { expect, test } from 'vitest'
import { z } from 'zod'
import { cursorKind } from '../../query/api/paging.ts'
import { useService } from '../support/service.ts'
import { officeSession } from '../support/sessions.ts'

const service = useService()

test('no cursor, damaged or made up with a right checksum, gives a 5xx', async () => {
  const session = officeSession()
  await service.send([session.turn().query({})])
  const lists = {
    events: 'events',
    sessions: 'sessions',
    turns: `sessions/${session.id}`,
    findings: 'findings',
    'access-log': 'access-log',
  }
  const part = fc.oneof(
    fc.maxSafeInteger(),
    fc.integer(),
    fc.double(),
    fc.string({ unit: 'binary' }),
    fc.constant('\ud83d'),
  )
  const place = fc.oneof(part, fc.tuple(part, part), fc.jsonValue({ maxDepth: 2 }))
  await fc.assert(
    fc.asyncProperty(
      fc.constantFrom(...Object.keys(lists)),
      place,
      fc.option(fc.nat(40), { freq: 2 }),
      async (kind, value, cutAt) => {
        const cursor = cursorKind(kind, z.unknown())
          .write(value)
          .slice(0, cutAt ?? undefined)
        const reply = await service.request(`/api/v1/${lists[kind]}?cursor=${cursor}`)
        expect([200, 400], await reply.text()).toContain(reply.status)
      },
    ),
    { seed: 1, numRuns: 300 },
  )
})
