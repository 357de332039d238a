import { isIPv4 } from 'node:net'
import { isRecordEvent } from '../../../core/model/event.ts'
import { userLabel } from '../../../core/model/user-names.ts'
import { VERSION } from '../../../core/version.ts'
import type { FeedEvent } from '../feed.ts'
import { type CommonFields, commonFieldsOf, contentText, outcomeWord } from './common-fields.ts'

/** rsyslog splits a message of over 8,000 bytes into two records. This limit leaves room for the syslog header. */
const MAX_CEF_BYTES = 7500

const SEVERITIES = { info: 1, low: 3, medium: 5, high: 8, critical: 10 }
const MAX_CHARS: Record<string, number> = { act: 63, outcome: 63, externalId: 40, requestContext: 2048 }
const DEFAULT_MAX_CHARS = 1023
/** The limit for each metadata value, so that one long name cannot use up the line. */
const NAME_BYTES = 400
const ESCAPES: Record<string, string> = { '\\': '\\\\', '=': '\\=', '\n': '\\n', '\r': '\\r' }
const CUT_MARK = '...'

type Field = [key: string, value: string | number | null | undefined, label?: string]

/** Formats an event as one line of CEF. The content fields come last and share the remaining space. */
export function toCef(event: FeedEvent): string {
  const common = commonFieldsOf(event)
  const title = fit(common.title.replace(/[\p{Cc}\u2028\u2029]/gu, ' ').replace(/[\\|]/g, '\\$&'), 512, NAME_BYTES)
  const header = `CEF:0|office-agent-audit|agent-audit|${VERSION}|${event.type}|${title}|${SEVERITIES[common.severity]}|`
  let line =
    header +
    metadataFields(event, common)
      .flatMap((field) => extension(field, NAME_BYTES))
      .join(' ')
  const texts = textFields(event).filter(([, value]) => value)
  for (const [index, field] of texts.entries()) {
    const share = Math.floor((MAX_CEF_BYTES - Buffer.byteLength(line)) / (texts.length - index))
    line = [line, ...extension(field, share - 64)].join(' ')
  }
  return line
}

function metadataFields(event: FeedEvent, common: CommonFields): Field[] {
  const { user, subject, address, edits, change } = common
  return [
    ['externalId', event.id],
    ['rt', Date.parse(event.time)],
    ['cat', event.source],
    ['act', common.action],
    ['outcome', outcomeWord(common)],
    ['reason', common.reason],
    ['suser', user && userLabel(user)],
    ['suid', user?.id],
    ['duser', subject && userLabel(subject)],
    address && !isIPv4(address) ? ['c6a2', address, 'Source IPv6 Address'] : ['src', address],
    ['requestClientApplication', isRecordEvent(event) ? event.surface : 'app' in event ? event.app : null],
    ['cs1', event.session_id, 'sessionId'],
    ['cs2', event.attribution.level, 'attributionLevel'],
    ['cs3', common.tool, 'tool'],
    ['cs4', common.approval, 'approval'],
    ['cs5', common.model, 'model'],
    ['cs6', event.turn_id, 'turnId'],
    ['cn1', event.sequence, 'sequence'],
    ['cn2', common.tokens?.input, 'inputTokens'],
    ['cn3', common.tokens?.output, 'outputTokens'],
    ['cfp1', edits?.received, 'editsReceived'],
    ['cfp2', edits?.parsed, 'editsParsed'],
    ['cfp3', edits?.applied, 'editsApplied'],
    ['cfp4', edits?.reviewed, 'editsReviewed'],
    ['flexNumber1', edits?.accepted, 'editsAccepted'],
    ['flexNumber2', edits?.rejected, 'editsRejected'],
    ['devicePayloadId', event.step_id],
    // Every custom string field is taken, so these two use standard fields that have no other use here.
    ['deviceFacility', isRecordEvent(event) ? event.step_outcome : null],
    ['sproc', isRecordEvent(event) ? event.thread?.id : null],
    ['flexString2', isRecordEvent(event) ? (event.repeats ?? event.conflicts_with) : null, 'earlierEvent'],
    ['cnt', event.type === 'bootstrap' ? event.calls : null],
    ['deviceExternalId', isRecordEvent(event) ? event.connector?.name : null],
    ['destinationServiceName', common.mcpServer],
    ['dpriv', common.permission?.policy],
    ['spriv', change?.changed_by?.type],
    ['fileId', change?.resource_id],
    ['fileType', event.type === 'file_upload' ? event.mime_type : change?.kind],
    ['fsize', event.type === 'file_upload' && (event.size_bytes ?? 0) < 2 ** 31 ? event.size_bytes : null],
  ]
}

function textFields(event: FeedEvent): Field[] {
  if (event.type === 'checkpoint') return [['msg', event.checkpoint]]
  if (event.type === 'finding') return [['msg', event.description]]
  if (event.type === 'attribution_changed') return [['msg', `Was ${event.previous.level}`]]
  if ('details' in event) return [['msg', JSON.stringify(event.details)]]
  const message = contentText(event, 'prompt') ?? contentText(event, 'response') ?? contentText(event, 'text')
  return [
    ['request', contentText(event, 'document_url')],
    ['fname', contentText(event, 'filename')],
    ['filePath', contentText(event, 'path')],
    ['msg', message ?? contentText(event, 'error_message')],
    ['flexString1', contentText(event, 'output'), 'toolOutput'],
    ['requestContext', contentText(event, 'input') ?? contentText(event, 'rubric')],
  ]
}

function extension([key, value, label]: Field, maxBytes: number): string[] {
  if (value === null || value === undefined || value === '') return []
  const maxChars = MAX_CHARS[key] ?? DEFAULT_MAX_CHARS
  const escaped = String(value)
    .slice(0, maxChars + 1)
    .replace(/[\\=\p{Cc}\u2028\u2029]/gu, (character) => ESCAPES[character] ?? ' ')
  const pair = `${key}=${fit(escaped, maxChars, maxBytes)}`
  return label ? [pair, `${key}Label=${label}`] : [pair]
}

/** Cuts escaped text, never inside an escape or a character. */
function fit(escaped: string, maxChars: number, maxBytes: number): string {
  if (escaped.length <= maxChars && Buffer.byteLength(escaped) <= maxBytes) return escaped
  const bytes = Buffer.from(escaped.slice(0, maxChars - CUT_MARK.length)).subarray(0, maxBytes - CUT_MARK.length)
  const kept = bytes.toString().replace(/\ufffd+$/, '')
  const backslashes = kept.length - kept.replace(/\\+$/, '').length
  return (backslashes % 2 === 1 ? kept.slice(0, -1) : kept) + CUT_MARK
}
