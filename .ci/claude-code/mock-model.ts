import { once } from 'node:events'
import { createServer } from 'node:http'
import { json } from 'node:stream/consumers'

/**
 * Plays the model. `replies` are functions, one for each of the conversation's requests, and each resolves to a text or
 * to a tool call as `{ name, input }`. `heard` collects what the model was sent.
 */
export async function startMockModel(replies) {
  const heard = []
  const server = createServer(async (request, response) => {
    if (request.method !== 'POST' || request.url.split('?')[0] !== '/v1/messages') return response.writeHead(404).end()
    const { model, messages, tools } = await json(request)
    const number = heard.push(JSON.stringify(messages))
    const position = messages.filter(({ role }) => role === 'assistant').length
    // A request without tools is housekeeping, such as making a title.
    const reply = tools?.length ? await replies[position]() : 'Untitled'
    response.writeHead(200, { 'content-type': 'text/event-stream', 'request-id': `req_${number}` })
    for (const event of stream(model, number, reply))
      response.write(`event: ${event.type}\ndata: ${JSON.stringify(event)}\n\n`)
    response.end()
  })
  await once(server.listen(0, '127.0.0.1'), 'listening')
  return { url: `http://127.0.0.1:${server.address().port}`, heard, close: () => server.close() }
}

function stream(model, number, reply) {
  const isText = typeof reply === 'string'
  const usage = { input_tokens: 100, output_tokens: 10 }
  const message = { id: `msg_${number}`, type: 'message', role: 'assistant', model, content: [], usage }
  const [content_block, delta] = isText
    ? [
        { type: 'text', text: '' },
        { type: 'text_delta', text: reply },
      ]
    : [
        { type: 'tool_use', id: `toolu_${number}`, name: reply.name, input: {} },
        { type: 'input_json_delta', partial_json: JSON.stringify(reply.input) },
      ]
  return [
    { type: 'message_start', message },
    { type: 'content_block_start', index: 0, content_block },
    { type: 'content_block_delta', index: 0, delta },
    { type: 'content_block_stop', index: 0 },
    { type: 'message_delta', delta: { stop_reason: isText ? 'end_turn' : 'tool_use' }, usage },
    { type: 'message_stop' },
  ]
}
