import type { SinkConfigOf } from '../../../core/settings/sinks-config.ts'
import { lineOf } from '../../feed/formats/formats.ts'
import { errorName, faultOf, jsonIn, type Post } from '../http.ts'
import { type Delivery, type EncodedEvent, type Sink, SinkFault } from '../sink.ts'

interface Outcome {
  status?: number
  error?: { type?: string }
  failure_store?: string
}

/** These come with status 400, like a bad document, but are about the index or the cluster. */
const INDEX_FAULTS = new Set([
  'cluster_block_exception',
  'index_closed_exception',
  'invalid_alias_name_exception',
  'invalid_index_name_exception',
  'strict_dynamic_mapping_exception',
  'validation_exception',
])

/** The bulk API of Elasticsearch and OpenSearch. The event id is the document id, so a resend creates no duplicate. */
export function elasticsearchSink(config: SinkConfigOf<'elasticsearch' | 'opensearch'>, post: Post): Sink {
  const { api_key, username, password = '' } = config
  const basic = username && `Basic ${Buffer.from(`${username}:${password}`).toString('base64')}`
  const authorization = api_key ? `ApiKey ${api_key}` : basic
  const headers = { 'content-type': 'application/x-ndjson', ...(authorization && { authorization }) }

  return {
    encode: (event) => `${JSON.stringify({ create: { _id: event.id } })}\n${lineOf(event, 'ecs')}\n`,
    async deliver(items, signal) {
      const answer = await post(
        `${config.url}/${config.index}/_bulk`,
        headers,
        items.map(({ text }) => text).join(''),
        signal,
      )
      const reply = jsonIn<{ items: { create?: Outcome }[]; error: Outcome['error'] }>(answer)
      if (answer.status !== 200) throw faultOf(answer, errorName(reply.error?.type))
      if (reply.items?.length !== items.length) {
        const kind = reply.items ? 'transient' : 'persistent'
        throw new SinkFault(kind, "The answer does not account for every event; check the sink's address.")
      }
      const refused: NonNullable<Delivery['refused']> = []
      const again: EncodedEvent[] = []
      let fault: SinkFault | undefined
      for (const [index, item] of items.entries()) {
        const { status = 500, error, failure_store } = reply.items[index]?.create ?? {}
        const type = errorName(error?.type)
        if (failure_store === 'used') refused.push([item, 'It went to the failure store instead of the index.'])
        else if (status === 400 && INDEX_FAULTS.has(type)) {
          again.push(item)
          fault = new SinkFault('persistent', `The index cannot take events (${type}); check its state and settings.`)
        } else if (status === 400) refused.push([item, `The index refused it (${type}).`])
        else if (status >= 300 && status !== 409) {
          again.push(item)
          if (fault?.kind !== 'persistent') fault = faultOf({ ...answer, status }, type)
        }
      }
      return { refused, again, fault }
    },
  }
}
