import { z } from 'zod'
import { deleteRows } from '../../../core/store/database.ts'
import { CASE_ACTIONS } from '../../cases/case.ts'
import { erasedNotesOf, historyOf, notesOwner, readNotes } from '../../cases/history.ts'
import { requireCase } from '../../cases/repository.ts'
import { maskIf } from '../../findings/masking/masking.ts'
import { readHolds } from '../../governance/holds.ts'
import { Problem } from '../../problem.ts'
import { saveComment } from '../../sessions/comments.ts'
import { historyItemSchema } from '../../sessions/reviews.ts'
import { mayReadContent } from '../access/caller.ts'
import { type Api, type ApiParts, recordAccess } from '../api.ts'
import { changeCase } from '../case-changes.ts'
import { listSchema, wholeList } from '../paging.ts'
import { idParameter, maskQuery, reasonParameter, typedText } from '../parameters.ts'

export function caseNoteRoutes(app: Api, parts: ApiParts): void {
  const { store, record, clock } = parts

  app.get(
    '/api/v1/cases/:id/history',
    {
      config: { scope: 'sessions:read' },
      schema: {
        summary: "A case's changes, holds and notes, oldest first; the texts of notes need content:read",
        params: idParameter,
        querystring: z.object(maskQuery),
        response: { 200: listSchema(historyItemSchema) },
      },
    },
    async (request) => {
      const found = await requireCase(store.reads, request.params.id)
      const [notes, mask] = [await readNotes(store.reads, found), maskIf(request.query.mask)]
      if (mask) for (const note of notes) note.text = await mask.comment(note.id, note.text)
      const history = historyOf(found.events, notes, mayReadContent(request.caller))
      const withContent = history.some((item) => item.comment?.text)
      await recordAccess(record, request, { action: 'view_case_history', withContent, details: { case_id: found.id } })
      return wholeList(history)
    },
  )

  app.post(
    '/api/v1/cases/:id/notes',
    {
      config: { scope: 'review' },
      schema: {
        summary: 'Add a note to a case',
        params: idParameter,
        body: z.strictObject({ note: typedText(10_000).describe('Treated as content') }),
        response: { 201: z.object({ id: z.string() }) },
      },
    },
    async (request, reply) => {
      const { id } = await requireCase(store.reads, request.params.id)
      const comment_id = await saveComment(store.writes, notesOwner(id), request.body.note, clock())
      await changeCase(parts, request, id, [{ action: CASE_ACTIONS.note, details: { comment_id } }])
      return reply.code(201).send({ id: comment_id })
    },
  )

  app.post(
    '/api/v1/cases/:id/notes/:note_id/redactions',
    {
      config: { scope: 'govern' },
      schema: {
        summary: 'Erase the text of a note; 409 while the case is held',
        params: idParameter.extend({ note_id: z.string() }),
        body: z.strictObject({ reason: reasonParameter }),
      },
    },
    async (request, reply) => {
      const { id, note_id } = request.params
      const found = await requireCase(store.reads, id)
      if (!found.events.some(({ details }) => details.comment_id === note_id))
        throw new Problem(404, 'The case has no note with this id.')
      const isHeld = (await readHolds(store.reads)).some(({ hold }) => hold.case_id === id)
      if (!isHeld && !erasedNotesOf(found).has(note_id))
        await changeCase(parts, request, id, [
          { action: CASE_ACTIONS.eraseNote, details: { note_id, ...request.body } },
        ])
      if (!erasedNotesOf(await requireCase(store.reads, id)).has(note_id))
        throw new Problem(409, 'A hold covers this case.')
      await deleteRows(store.writes, 'comments', 'id = {note_id:String}', { note_id })
      return reply.code(204).send()
    },
  )
}
